//! Puts the cause of a verdict into words, with the net's own names.

use super::plan::Cause;
use crate::net::{Names, Net};

#[derive(Clone, Debug)]
pub(crate) struct Explanation {
    pub sentence: String,
    /// The id of the place or transition that the sentence names.
    pub place: Option<String>,
    pub transition: Option<String>,
}

/// The name to show and the id of one of the wholes.
fn whole(names: &Names, position: usize) -> Option<(&str, &str)> {
    let (name, nodes) = names.wholes().nth(position)?;
    Some((name, if names.with_id(name) == Some(nodes) { name } else { &names.with_label(name).first()?.0 }))
}

impl Explanation {
    /// `steps` is the length of the run that is shown. `None` if there is nothing to say without a run.
    pub(super) fn new(cause: &Cause, net: &Net, steps: Option<usize>) -> Option<Self> {
        let has_run = steps.is_some();
        let plain = |sentence: &str| Self { sentence: sentence.into(), place: None, transition: None };
        let of_place = |sentence: String, id: &str| Self { sentence, place: Some(id.into()), transition: None };
        let of_transition = |sentence: String, id: &str| Self { sentence, place: None, transition: Some(id.into()) };
        let run = steps.map_or("after some run", |steps| if steps == 0 { "from the start" } else { "after this run" });
        Some(match *cause {
            Cause::Deadlock => plain(&format!("{run}, nothing can fire")),
            Cause::Finished => {
                plain(&format!("{run}, a case has finished, and nothing can fire; a workflow net is meant to end so"))
            }
            Cause::Gains(place) => of_place(
                format!("a cycle gains tokens in {} for ever", net.places.display(place.0)),
                net.places.id(place.0),
            ),
            Cause::HoldsTwo(place) => whole(&net.places, place)
                .map(|(name, id)| of_place(format!("{name} can hold more than one token"), id))?,
            Cause::NeverChanges(place) => {
                whole(&net.places, place).map(|(name, id)| of_place(format!("{name} never changes"), id))?
            }
            Cause::NeverFires(transition) => whole(&net.transitions, transition)
                .map(|(name, id)| of_transition(format!("{name} can never fire"), id))?,
            Cause::Lost(transition) => {
                let (name, id) = whole(&net.transitions, transition)?;
                of_transition(format!("{run}, {name} can never fire again"), id)
            }
            Cause::AllChange => plain("every place changes at some time"),
            Cause::NoWayBack => plain(&format!("{run}, the initial marking cannot be reached again")),
            Cause::CannotFinish if has_run => plain(&format!("{run}, the final marking cannot be reached")),
            Cause::CannotFinish => plain("the final marking cannot always be reached"),
            Cause::LeftBehind(place) => {
                let name = net.places.display(place.0);
                of_place(format!("a case can end with a token too many in {name}"), net.places.id(place.0))
            }
            Cause::NoWorkflow(ref why) => plain(why),
            Cause::OutermostStep if has_run => {
                plain("the run shows one outermost operator of the formula; the others speak of further runs")
            }
            Cause::OutermostStep => return None,
        })
    }
}
