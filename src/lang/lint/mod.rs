//! Models and checks that are correct by the definitions, and likely not what was meant.

mod checks;
mod survey;

use super::syntax::ast::Script;
use crate::base::error::suggestion;
use itertools::Itertools;
use survey::Survey;

const MOST: usize = 20;

/// For a system that runs by itself. In a context, its partners might come from outside.
pub(crate) fn likely_mistakes(script: &Script) -> Vec<String> {
    let survey = Survey::of(script);
    let absent = survey.absent_targets().into_iter().take(MOST).map(|name| {
        let hint = suggestion(&name.text, survey.ambient_names());
        (
            name.at,
            format!(
                "no ambient `{}` can ever exist, so whatever waits for one is stuck{hint}",
                name.text
            ),
        )
    });
    let captures = survey.captures.iter().map(|(call, name)| {
        let call_name = &call.text;
        let cause = format!("the `{name}` in `def {call_name}` is the global one, and not the one bound here; pass it as an argument");
        (call.at, cause)
    });
    let unmatched = |own: &survey::Arities, others: &survey::Arities, role: &str, partner: &str| {
        let alone =
            own.iter().filter(|(arity, _)| !others.is_empty() && !others.contains_key(arity));
        let known = others.keys().join(" or ");
        Vec::from_iter(alone.map(|(arity, &at)| {
            (at, format!("this {role} has {arity} values and every {partner} has {known}, so it meets none"))
        }))
    };
    let mut arities = unmatched(&survey.outputs, &survey.inputs, "output", "input");
    if arities.is_empty() {
        arities = unmatched(&survey.inputs, &survey.outputs, "input", "output");
    }
    let of_processes = captures.chain(absent).chain(arities).unique().take(MOST);
    let of_processes = of_processes.map(|(at, cause)| script.source.point(at, &cause));
    of_processes.chain(checks::traps(script, &survey).into_iter().take(MOST)).collect()
}
