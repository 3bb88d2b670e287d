//! Collects the members of one complex type, and gives each a unique name in JSON.

use std::collections::{HashMap, HashSet};

use crate::model::{Member, Occurs, Particle, Source, TYPE_LABEL, Term, TypeId};

#[derive(Default)]
pub(super) struct Members {
    list: Vec<Member>,
    positions: HashMap<Source, usize>,
}

impl Member {
    /// Makes a member that occurs once.
    pub(super) fn new(label: &str, source: Source, type_id: TypeId) -> Self {
        Self {
            label: label.to_owned(),
            description: String::new(),
            source,
            type_id,
            occurs: Occurs::ONCE,
            is_nillable: false,
        }
    }
}

impl Members {
    /// Adds a member and returns its index. An element that is declared twice is one member.
    pub(super) fn add(&mut self, member: Member) -> usize {
        *self.positions.entry(member.source.clone()).or_insert_with(|| {
            self.list.push(member);
            self.list.len() - 1
        })
    }

    pub(super) fn len(&self) -> usize {
        self.list.len()
    }

    /// Works out how often each element can occur in all, and makes the labels unique.
    pub(super) fn finish(mut self, content: &[Particle]) -> Vec<Member> {
        for (index, occurs) in in_sequence(content) {
            let member = &mut self.list[index];
            // One string holds all that a wildcard matches.
            if member.source != Source::Wildcard {
                member.occurs = occurs;
            }
        }
        let mut taken = HashSet::from([TYPE_LABEL.to_owned()]);
        for (index, member) in self.list.iter_mut().enumerate() {
            while !taken.insert(member.label.clone()) {
                member.label = format!("{}_{}", member.label, index + 1);
            }
        }
        self.list
    }
}

/// Returns how often each member occurs in a particle.
fn occurrences(particle: &Particle) -> HashMap<usize, Occurs> {
    let mut found = match &particle.term {
        Term::Member(index) => HashMap::from([(*index, Occurs::ONCE)]),
        Term::Sequence(parts) => in_sequence(parts),
        Term::Choice(branches) => in_choice(branches),
    };
    for occurs in found.values_mut() {
        occurs.min = occurs.min.saturating_mul(particle.occurs.min);
        occurs.max = occurs.max.saturating_mul(particle.occurs.max);
    }
    found
}

fn in_sequence(parts: &[Particle]) -> HashMap<usize, Occurs> {
    let mut found = HashMap::new();
    for (index, occurs) in parts.iter().flat_map(occurrences) {
        let sum = found.entry(index).or_insert(Occurs { min: 0, max: 0 });
        sum.min = sum.min.saturating_add(occurs.min);
        sum.max = sum.max.saturating_add(occurs.max);
    }
    found
}

/// Returns how often each member occurs in a choice. Every member counts as optional here. Writing
/// a request checks the rest.
fn in_choice(branches: &[Particle]) -> HashMap<usize, Occurs> {
    let mut found = HashMap::new();
    for (index, occurs) in branches.iter().flat_map(occurrences) {
        let most = found.entry(index).or_insert(Occurs { min: 0, max: 0 });
        most.max = most.max.max(occurs.max);
    }
    found
}
