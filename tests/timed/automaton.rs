//! Small random timed automata and games with the clocks `x` and `y`.

use fastrand::Rng;

pub const LOCATIONS: usize = 4;
/// The names of all clocks that the tests know, from clock 1 on. The last is the oracle's own.
pub const CLOCKS: [&str; 5] = ["x", "y", "@time", "@progress", "tick"];

/// `left − right` is below `bound`, or at most that. Clock 0 is zero.
#[derive(Clone, Copy, Debug)]
pub struct Constraint {
    pub left: usize,
    pub right: usize,
    pub bound: i64,
    pub is_strict: bool,
}

impl Constraint {
    /// The clocks are counted in `parts` of a unit.
    pub fn holds(self, clocks: &[i64], parts: i64) -> bool {
        clocks[self.left] - clocks[self.right] + i64::from(self.is_strict) <= self.bound * parts
    }

    pub fn text(self) -> String {
        let (equal, name) = (if self.is_strict { "" } else { "=" }, |it: usize| {
            CLOCKS[it - 1]
        });
        match (self.left, self.right) {
            (0, clock) => format!("{}>{equal}{}", name(clock), -self.bound),
            (clock, 0) => format!("{}<{equal}{}", name(clock), self.bound),
            (left, right) => format!("{}-{}<{equal}{}", name(left), name(right), self.bound),
        }
    }

    pub fn parse(text: &str) -> Constraint {
        let (clocks, rest) = text.split_at(text.find(['<', '>']).unwrap());
        let number = |name| CLOCKS.iter().position(|&it| it == name).unwrap() + 1;
        let (left, right) = clocks
            .split_once('-')
            .map_or_else(|| (number(clocks), 0), |(a, b)| (number(a), number(b)));
        let (bound, is_strict): (i64, _) = (
            rest.trim_start_matches(['<', '>', '=']).parse().unwrap(),
            !rest.contains('='),
        );
        match rest.starts_with('<') {
            true => Constraint {
                left,
                right,
                bound,
                is_strict,
            },
            false => Constraint {
                left: right,
                right: left,
                bound: -bound,
                is_strict,
            },
        }
    }
}

#[derive(Debug)]
pub struct Edge {
    pub source: usize,
    pub guard: Vec<Constraint>,
    /// Each has its target and its resets, and all are equally likely.
    pub branches: Vec<(usize, Vec<(usize, i64)>)>,
    pub is_opposed: bool,
    pub price: i64,
}

#[derive(Clone, Copy, Default)]
pub struct Shape {
    pub is_closed: bool,
    pub has_diagonals: bool,
    pub has_chance: bool,
    pub is_game: bool,
    pub is_turn_based: bool,
}

#[derive(Debug)]
pub struct Automaton {
    pub invariants: Vec<Option<Constraint>>,
    /// Per location, a further invariant in a module of the opponents.
    pub duties: Vec<Option<Constraint>>,
    pub edges: Vec<Edge>,
    pub rates: Vec<i64>,
    /// The label `"c"`. The labels `"a"` and `"b"` are the last two locations.
    pub condition: Constraint,
    pub is_game: bool,
}

impl Automaton {
    pub fn random(rng: &mut Rng, shape: Shape) -> Automaton {
        let constraint = |rng: &mut Rng, kind: u8| {
            let (clock, is_strict) = (rng.usize(1..=2), !shape.is_closed && rng.bool());
            let (left, right, bound) = match kind {
                0 => (clock, 0, rng.i64(is_strict.into()..=2)),
                1 | 2 => (0, clock, -rng.i64(0..=2)),
                _ => (clock, 3 - clock, rng.i64(-1..=1)),
            };
            Constraint {
                left,
                right,
                bound,
                is_strict,
            }
        };
        let invariants = (0..LOCATIONS)
            .map(|_| (rng.u8(..4) > 0).then(|| constraint(rng, 0)))
            .collect();
        let duties = (0..LOCATIONS)
            .map(|_| (shape.is_game && rng.bool()).then(|| constraint(rng, 0)))
            .collect();
        let edges = (0..rng.usize(6..=10)).map(|position| {
            let source = if position < LOCATIONS {
                position
            } else {
                rng.usize(..LOCATIONS)
            };
            let kinds = Vec::from_iter(
                (0..rng.usize(..if position < LOCATIONS { 2 } else { 3 }))
                    .map(|_| rng.u8(..3 + u8::from(shape.has_diagonals))),
            );
            let branches = (0..if shape.has_chance && rng.bool() {
                rng.usize(2..=3)
            } else {
                1
            })
                .map(|_| {
                    let resets = (1..=2).flat_map(|clock| {
                        (rng.u8(..5) < 3).then(|| (clock, i64::from(rng.u8(..8) == 0)))
                    });
                    let resets = resets.collect();
                    (rng.usize(..LOCATIONS), resets)
                });
            Edge {
                source,
                branches: branches.collect(),
                guard: kinds.into_iter().map(|it| constraint(rng, it)).collect(),
                is_opposed: shape.is_game
                    && if shape.is_turn_based {
                        source % 2 == 1
                    } else {
                        rng.bool()
                    },
                price: rng.i64(0..=2),
            }
        });
        let edges = edges.collect();
        let kind = rng.u8(..3 + u8::from(shape.has_diagonals));
        let rates = (0..LOCATIONS).map(|_| rng.i64(0..=3)).collect();
        Automaton {
            invariants,
            duties,
            edges,
            rates,
            condition: constraint(rng, kind),
            is_game: shape.is_game,
        }
    }

    /// The action of each edge is `e` and its position.
    pub fn text(&self) -> String {
        let mut text = String::from(if self.is_game { "tptg\n" } else { "pta\n" });
        for (name, is_opposed) in [("we", false), ("they", true)]
            .into_iter()
            .filter(|_| self.is_game)
        {
            let own = self
                .edges
                .iter()
                .enumerate()
                .filter(|it| it.1.is_opposed == is_opposed);
            let owned = own
                .map(|it| format!("[e{}]", it.0))
                .chain(is_opposed.then(|| "theirs".into()));
            text += &format!(
                "player {name} {} endplayer\n",
                Vec::from_iter(owned).join(", ")
            );
        }
        let block = |all: &[Option<Constraint>]| {
            let each = all
                .iter()
                .enumerate()
                .filter_map(|(at, it)| Some(format!(" & (s={at} => {})", (*it)?.text())));
            format!("invariant true{} endinvariant", String::from_iter(each))
        };
        text += &format!("module theirs {} endmodule\n", block(&self.duties));
        text += &format!(
            "module m s : [0..{}]; x : clock; y : clock;\n{}\n",
            LOCATIONS - 1,
            block(&self.invariants)
        );
        let mut rewards = String::from_iter(
            self.rates
                .iter()
                .enumerate()
                .map(|(at, rate)| format!("s={at} : {rate}; ")),
        );
        for (position, edge) in self.edges.iter().enumerate() {
            let updates = edge.branches.iter().map(|(target, resets)| {
                let resets = resets
                    .iter()
                    .map(|(clock, value)| format!(" & ({}'={value})", CLOCKS[clock - 1]));
                format!(
                    "1/{} : (s'={target}){}",
                    edge.branches.len(),
                    String::from_iter(resets)
                )
            });
            let guard = String::from_iter(edge.guard.iter().map(|it| format!(" & {}", it.text())));
            text += &format!(
                "[e{position}] s={}{guard} -> {};\n",
                edge.source,
                Vec::from_iter(updates).join(" + ")
            );
            rewards += &format!("[e{position}] true : {}; ", edge.price);
        }
        text + &format!(
            "endmodule\nrewards {rewards}endrewards\nlabel \"a\" = s=3; label \"b\" = s=2; label \"c\" = {};\n",
            self.condition.text()
        )
    }
}
