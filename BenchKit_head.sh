#!/bin/sh
# The entry point of the Model Checking Contest. BenchKit runs it in the folder of a model, with BK_EXAMINATION set.
# It takes the `sogmc` beside it, or else that of a release build in this folder, or else the one on the PATH.
here=$(dirname "$0")
for program in "$here/sogmc" "$here/target/release/sogmc"; do
  if [ -x "$program" ]; then
    exec "$program" mcc "$@"
  fi
done
exec sogmc mcc "$@"
