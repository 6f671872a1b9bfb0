//! The runs that show a claim.

use super::claim::{Claim, Form, Zone};
use super::forest::Operation::Union;
use super::forest::Set;
use super::net::{Marking, changed};
use super::verdict::{Judge, Verdicts};

/// A run from the initial marking.
#[derive(Default)]
pub(crate) struct Run {
    pub transitions: Vec<usize>,
    /// If it has no end, the position of the marking that its last transition leads back to.
    pub loops_to: Option<usize>,
}

impl Verdicts<'_> {
    /// Makes the run go on as a claim of a run says, which holds at its end. It takes a shortest way to the
    /// goal if there is one, and otherwise a fair lasso.
    pub fn extend_run(&mut self, claim: Claim) {
        let (run, at) = (std::mem::take(&mut self.run), self.at.clone());
        let mut judge = self.judge();
        let Form::Run { zone, way, goal, .. } = *judge.claims.form(claim) else {
            unreachable!("only a claim of a run has a witness")
        };
        let course = judge.course([way, goal]);
        let mut walk = Walk { judge, zone, run, at };
        if !walk.go_to(&course) {
            walk.lasso(&course[0]);
        }
        (self.run, self.at) = (walk.run, walk.at);
    }
}

struct Walk<'j, 'a> {
    judge: Judge<'j, 'a>,
    zone: Zone,
    run: Run,
    at: Marking,
}

impl Walk<'_, '_> {
    /// Takes a shortest way through the first set into its subset, the second. False if there is none.
    fn go_to(&mut self, course @ [within, goal]: &[Set; 2]) -> bool {
        let events = self.judge.events(self.zone);
        let arriving = self.judge.ancestors(course, events);
        let reachable = &mut *self.judge.reachable;
        if !reachable.contains(&arriving, &self.at) {
            return false;
        }
        // Each has the markings that are one step further from the goal, and those of the one before.
        let (mut near, mut nearer) = (goal.clone(), Vec::new());
        while !reachable.contains(&near, &self.at) {
            let further = reachable.predecessors(within, &near, events);
            let both = reachable.combine(Union, &near, &further);
            nearer.push(std::mem::replace(&mut near, both));
        }
        nearer.iter().rev().for_each(|nearer| self.step_into(nearer));
        true
    }

    /// A tour that meets all that it can, and cannot come back, has ended in a lower strongly connected
    /// component. One that does come back is fair.
    fn lasso(&mut self, within: &Set) {
        let events = self.judge.events(self.zone);
        let fair = self.judge.fair_part(within, events);
        assert!(self.go_to(&[within.clone(), fair.clone()]), "the claim holds");
        loop {
            let (start, position) =
                (self.judge.reachable.only(&self.at), self.run.transitions.len());
            for &[often, _] in &self.judge.claims.fairness {
                let having = self.judge.select(&fair, often);
                self.go_to(&[fair.clone(), having]);
            }
            if self.run.transitions.len() == position {
                self.step_into(&fair);
            }
            if self.go_to(&[fair.clone(), start]) {
                return self.run.loops_to = Some(position);
            }
        }
    }

    fn step_into(&mut self, set: &Set) {
        let Judge { reachable, claims, .. } = &mut self.judge;
        reachable.diagrams.forest.budget.poll();
        let leads_there = |&index: &usize| {
            let next = changed(&self.at, &reachable.events[index])?;
            reachable.contains(set, &next).then_some((index, next))
        };
        let (transition, next) = claims
            .transitions(self.zone)
            .iter()
            .find_map(leads_there)
            .expect("the set was made so");
        self.run.transitions.push(transition);
        self.at = next;
    }
}
