//! Any bytes give a net or an error. The corpus decides which reader gets most of them.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Err(error) = sogmc::Net::parse(bytes) {
        assert!(!error.to_string().is_empty());
    }
});
