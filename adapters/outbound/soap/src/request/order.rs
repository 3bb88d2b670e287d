//! Puts the members that a request gives into the order of a content model, and checks their
//! number.

use super::RequestError;
use super::error::list;
use crate::model::{Complex, Occurs, Particle, Term};

/// The most child elements that are arranged. A request within the size limit never has more.
const MAX_ELEMENTS: usize = 4 << 20;

/// One child element to write.
pub(super) struct Child {
    pub(super) member: usize,
    /// Which of the member's values it holds. `None` means nil.
    pub(super) item: Option<usize>,
    /// Whether the element may be left out at this place, as in one round of a repeated group.
    pub(super) is_optional: bool,
}

struct Arrangement<'a> {
    complex: &'a Complex,
    /// How many values each member has.
    given: &'a [usize],
    /// How many of them have a place already.
    placed: Vec<usize>,
    children: Vec<Child>,
}

/// Returns the child elements to write, in order. `given` holds the number of values of each member
/// of the type.
pub(super) fn arrange(complex: &Complex, given: &[usize]) -> Result<Vec<Child>, RequestError> {
    let placed = vec![0; given.len()];
    let mut arrangement = Arrangement { complex, given, placed, children: Vec::new() };
    for particle in &complex.content {
        arrangement.place(particle)?;
    }
    let mut elements = complex.content.iter().flat_map(Particle::members);
    match elements.find(|&member| arrangement.remaining(member) > 0) {
        Some(member) => Err(arrangement.surplus(member)),
        None => Ok(arrangement.children),
    }
}

impl Arrangement<'_> {
    fn place(&mut self, particle: &Particle) -> Result<(), RequestError> {
        let mut round = 0;
        while round < particle.occurs.max {
            let has_values = self.members_waiting(particle) > 0;
            if !has_values && round >= particle.occurs.min {
                break;
            }
            let before = self.children.len();
            match &particle.term {
                Term::Member(member) => self.place_value(*member, particle.occurs)?,
                Term::Sequence(parts) => {
                    for part in parts {
                        self.place(part)?;
                    }
                }
                Term::Choice(branches) => self.place_choice(particle, branches)?,
            }
            if self.children.len() == before {
                break;
            }
            round += 1;
        }
        Ok(())
    }

    fn place_value(&mut self, index: usize, occurs: Occurs) -> Result<(), RequestError> {
        let member = &self.complex.members[index];
        let item = if self.remaining(index) > 0 {
            self.placed[index] += 1;
            Some(self.placed[index] - 1)
        } else if self.given[index] > 0 {
            return Err(RequestError::invalid("it has too few items").in_member(&member.label));
        } else if member.is_nillable {
            None
        } else {
            return Err(RequestError::malformed("it is required").in_member(&member.label));
        };
        if self.children.len() == MAX_ELEMENTS {
            return Err(RequestError::too_large());
        }
        self.children.push(Child { member: index, item, is_optional: occurs == Occurs::OPTIONAL });
        Ok(())
    }

    /// Takes the first of the branches that have a place for the most members.
    fn place_choice(
        &mut self,
        choice: &Particle,
        branches: &[Particle],
    ) -> Result<(), RequestError> {
        let best = branches.iter().rev().max_by_key(|branch| self.members_waiting(branch));
        match best.filter(|branch| self.members_waiting(branch) > 0) {
            Some(branch) => self.place(branch),
            None if branches.is_empty() || branches.iter().any(may_be_empty) => Ok(()),
            None => {
                let labels = self.labels(choice);
                Err(RequestError::malformed(format!("one of these is required: {labels}")))
            }
        }
    }

    fn remaining(&self, member: usize) -> usize {
        self.given[member] - self.placed[member]
    }

    /// Counts the members of a particle that still have a value to place.
    fn members_waiting(&self, particle: &Particle) -> usize {
        match &particle.term {
            Term::Member(member) => usize::from(self.remaining(*member) > 0),
            Term::Sequence(parts) | Term::Choice(parts) => {
                parts.iter().map(|part| self.members_waiting(part)).sum()
            }
        }
    }

    /// Explains why a value has found no place.
    fn surplus(&self, member: usize) -> RequestError {
        let choice = self.complex.content.iter().find_map(|part| self.taken_choice(part, member));
        let error = match choice.filter(|_| self.placed[member] == 0) {
            Some(choice) => RequestError::malformed(format!(
                "it belongs to a choice, and another branch is given too; the choice is among: {}",
                self.labels(choice)
            )),
            None => RequestError::invalid(format!(
                "it has too many items; there is room for {}",
                self.placed[member]
            )),
        };
        error.in_member(&self.complex.members[member].label)
    }

    /// Finds the innermost choice around a member in which some other member has been placed.
    fn taken_choice<'p>(&self, particle: &'p Particle, member: usize) -> Option<&'p Particle> {
        let (Term::Sequence(parts) | Term::Choice(parts)) = &particle.term else { return None };
        let inner = parts.iter().find_map(|part| self.taken_choice(part, member));
        let members = particle.members();
        let is_taken = matches!(particle.term, Term::Choice(_))
            && members.contains(&member)
            && members.iter().any(|&other| self.placed[other] > 0);
        inner.or(is_taken.then_some(particle))
    }

    fn labels(&self, particle: &Particle) -> String {
        list(particle.members().into_iter().map(|member| &*self.complex.members[member].label))
    }
}

fn may_be_empty(particle: &Particle) -> bool {
    particle.occurs.min == 0
        || match &particle.term {
            Term::Member(_) => false,
            Term::Sequence(parts) => parts.iter().all(may_be_empty),
            Term::Choice(branches) => branches.iter().any(may_be_empty),
        }
}
