//! What is worked out once for a network, so that the enabled steps of each state are found and taken
//! quickly.
//!
//! Most guards begin with a test of one variable, such as `s=3`. A command is filed under the values
//! that such a conjunct admits. In a state, only the commands filed under its values then have their
//! other conjuncts evaluated.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::{Assignment, CommandId, GroupId, Network, Update};
use crate::base::id::Id;
use crate::model::syntax::tree::Comparison;
use crate::model::term::{At, Reads, Term, TermId, Terms, Undefined};
use crate::model::variables::{Field, Variable};

/// A variable with more values is not filed in a plain list.
const LONGEST_LIST: u64 = 1 << 10;

pub(super) struct Index {
    pub(super) guards: Guards,
    /// Per group, the synchronisations in which it is the first: the position of each, and its last group.
    pub(super) led: Vec<Vec<(usize, GroupId)>>,
    /// Per command, the bits of a state on which its weights depend, unless they are constant.
    pub(super) weights_read: Vec<Option<Vec<u64>>>,
    /// Per command and update.
    pub(super) effects: Vec<Box<[Effect]>>,
    /// Per command, the conjuncts of its guard that read a clock. `guards` has only the others.
    pub(super) timings: Vec<Vec<TermId>>,
}

/// The assignments of an update.
#[derive(Default)]
pub(super) struct Effect {
    /// Those of constants within their range, for each word at once.
    pub(super) fixed: SmallVec<[Pattern; 2]>,
    /// Each other one: its position in the update, its value, and its variable's field and greatest value.
    pub(super) others: Vec<(usize, TermId, Field, i64)>,
}

/// Values for some of the bits of one word of a state.
#[derive(Clone, Copy, Default)]
pub(super) struct Pattern {
    pub(super) word: u32,
    pub(super) mask: u64,
    pub(super) bits: u64,
}

impl Pattern {
    /// Adds the value of a field, if that lies in the same word and has none yet.
    fn add(&mut self, field: Field, offset: u64) -> bool {
        let fits =
            self.mask == 0 || self.word == field.word && self.mask & field.mask << field.shift == 0;
        if fits {
            (self.word, self.mask) = (field.word, self.mask | field.mask << field.shift);
            self.bits |= offset << field.shift;
        }
        fits
    }
}

impl Index {
    pub(super) fn new(network: &Network, terms: &mut Terms) -> Index {
        let groups = network.commands.last().map_or(0, |it| it.group.index() + 1);
        let (mut guards, mut led) = (Guards::default(), vec![Vec::new(); groups]);
        for (position, step) in network.synchronisations.iter().enumerate() {
            led[step.groups[0]].push((position, step.groups[step.groups.len() - 1]));
        }
        let (mut weights_read, mut effects, mut timings) = (Vec::new(), Vec::new(), Vec::new());
        for command in &network.commands {
            let mut all = Vec::new();
            conjuncts(command.guard, terms, &mut all);
            timings.push(
                all.extract_if(.., |it| terms.facts(*it).has_clock)
                    .collect(),
            );
            guards.add(all, terms);
            let mut read = vec![0; terms.layout.words()];
            let weights = command.updates.iter().filter_map(|update| update.weight);
            weights.for_each(|term| terms.mark_read(term, &mut read));
            weights_read.push(read.iter().any(|&word| word != 0).then_some(read));
            effects.push(
                command
                    .updates
                    .iter()
                    .map(|it| Effect::new(it, terms))
                    .collect(),
            );
        }
        Index {
            guards,
            led,
            weights_read,
            effects,
            timings,
        }
    }
}

impl Effect {
    fn new(update: &Update, terms: &mut Terms) -> Effect {
        let mut effect = Effect::default();
        for (
            position,
            &Assignment {
                variable, value, ..
            },
        ) in update.assignments.iter().enumerate()
        {
            terms.prepare(value);
            let Variable { field, high, .. } = terms.layout.variables[variable];
            match *terms.term(value) {
                Term::Variable(same) if same == field => {}
                Term::Int(constant) if (field.low..=high).contains(&constant) => {
                    let (offset, mut new) = (constant.abs_diff(field.low), Pattern::default());
                    if !effect.fixed.iter_mut().any(|it| it.add(field, offset)) {
                        new.add(field, offset);
                        effect.fixed.push(new);
                    }
                }
                _ => effect.others.push((position, value, field, high)),
            }
        }
        effect
    }
}

#[derive(Default)]
pub(super) struct Guards {
    /// Per command, the conjuncts that it is not filed under and that its pattern leaves.
    rests: Vec<Rest>,
    filings: Vec<Filing>,
    unfiled: Vec<Candidate>,
}

#[derive(Clone, Copy)]
struct Candidate {
    command: CommandId,
    /// From conjuncts that admit one value of a variable.
    pattern: Pattern,
    has_rest: bool,
}

struct Rest {
    /// The conjuncts that test one variable with at most 64 values. Each is that variable's field and
    /// a mask, in which bit i is set if the conjunct holds for the variable's least value plus i.
    tests: SmallVec<[(Field, u64); 2]>,
    others: Box<[TermId]>,
}

/// The commands that are filed under each value of one variable, less its least.
struct Filing {
    field: Field,
    low: Vec<Vec<Candidate>>,
    high: HashMap<u64, Vec<Candidate>>,
}

impl Guards {
    /// Adds the conjuncts of the guard of the next command.
    fn add(&mut self, all: Vec<TermId>, terms: &mut Terms) {
        all.iter().for_each(|&conjunct| terms.prepare(conjunct));
        let offsets = |(variable, values): (usize, Vec<i64>)| {
            let Variable { field, high, .. } = terms.layout.variables[variable];
            let inside = values
                .into_iter()
                .filter(|it| (field.low..=high).contains(it));
            (
                field,
                high.abs_diff(field.low),
                Vec::from_iter(inside.map(|it| it.abs_diff(field.low))),
            )
        };
        let mut all = Vec::from_iter(
            all.into_iter()
                .map(|it| (it, admitted(it, terms).map(offsets))),
        );
        // Of equally strict conjuncts the first is taken, which is mostly about the control state.
        let counts =
            (all.iter().enumerate()).filter_map(|(at, it)| Some((it.1.as_ref()?.2.len(), at)));
        let filed = counts.min().and_then(|(_, at)| all.remove(at).1);
        let (mut pattern, mut tests, mut others) =
            (Pattern::default(), SmallVec::new(), Vec::new());
        for (conjunct, admitted) in all {
            match admitted {
                Some((field, _, offsets))
                    if offsets.len() == 1 && pattern.add(field, offsets[0]) => {}
                Some((field, 0..64, offsets)) => {
                    tests.push((field, offsets.iter().map(|it| 1 << it).sum()))
                }
                _ => others.push(conjunct),
            }
        }
        let candidate = Candidate {
            command: CommandId::new(self.rests.len()),
            pattern,
            has_rest: !tests.is_empty() || !others.is_empty(),
        };
        self.rests.push(Rest {
            tests,
            others: others.into(),
        });
        let Some((field, _, offsets)) = filed else {
            return self.unfiled.push(candidate);
        };
        let known = self.filings.iter().position(|it| it.field == field);
        let index = known.unwrap_or(self.filings.len());
        (self.filings).extend(known.is_none().then(|| Filing {
            field,
            low: Vec::new(),
            high: HashMap::new(),
        }));
        let Filing { low, high, .. } = &mut self.filings[index];
        for offset in offsets {
            if offset < LONGEST_LIST {
                low.resize(low.len().max(offset as usize + 1), Vec::new());
                low[offset as usize].push(candidate);
            } else {
                high.entry(offset).or_default().push(candidate);
            }
        }
    }

    /// Replaces `enabled` by the enabled commands, in ascending order.
    #[inline]
    pub(super) fn enabled(
        &self,
        terms: &Terms,
        state: &[u64],
        enabled: &mut Vec<CommandId>,
    ) -> Result<(), Undefined> {
        enabled.clear();
        let filed = self
            .filings
            .iter()
            .filter_map(|it| match it.field.offset(state) {
                offset @ ..LONGEST_LIST => it.low.get(offset as usize),
                offset => it.high.get(&offset),
            });
        for candidates in filed.chain([&self.unfiled]) {
            'commands: for &Candidate {
                command,
                pattern,
                has_rest,
            } in candidates
            {
                if state[pattern.word as usize] & pattern.mask != pattern.bits {
                    continue;
                }
                if has_rest {
                    let Rest { tests, others } = &self.rests[command];
                    let passed =
                        |all, &(field, bits): &(Field, u64)| all & bits >> field.offset(state);
                    if tests.iter().fold(1, passed) == 0 {
                        continue;
                    }
                    for &conjunct in others {
                        if !terms.holds(conjunct, At::anonymous(state))? {
                            continue 'commands;
                        }
                    }
                }
                enabled.push(command);
            }
        }
        enabled.sort_unstable();
        Ok(())
    }
}

pub(super) fn conjuncts(term: TermId, terms: &Terms, all: &mut Vec<TermId>) {
    match terms.term(term) {
        Term::Junction(true, operands) => operands
            .iter()
            .for_each(|&operand| conjuncts(operand, terms, all)),
        _ => all.push(term),
    }
}

/// The variable that a condition is about and the values for which it holds, if those are few.
pub(super) fn admitted(condition: TermId, terms: &Terms) -> Option<(usize, Vec<i64>)> {
    if let Term::Compare(Comparison::Equal, [a, b]) = *terms.term(condition)
        && let (Term::Variable(_), &Term::Int(value)) | (&Term::Int(value), Term::Variable(_)) =
            (terms.term(a), terms.term(b))
        && let Reads::One(variable) = terms.facts(condition).reads
    {
        return Some((variable, vec![value]));
    }
    let (variable, table) = terms.table(condition)?;
    let low = terms.layout.variables[variable].field.low;
    let offsets = (0..table.len()).filter(|&offset| table[offset] != 0);
    Some((
        variable,
        offsets.map(|offset| low + offset as i64).collect(),
    ))
}
