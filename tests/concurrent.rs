//! Concurrent games: the examples of the papers, and random ones against brute force.

mod runner;

use fastrand::Rng;
use ltl2dgra::{CheckOptions, Limits, Model, Value};
use serde_json::json;

use runner::{run, run_with};

/// Two players with the moves `a0`, `a1` and `b0`, `b1`, and then a module with `body`.
fn two_by_two(body: &str) -> String {
    format!(
        "csg player p one endplayer player q two endplayer
        module one [a0] true -> true; [a1] true -> true; endmodule module two = one[a0=b0, a1=b1] endmodule
        module board {body}"
    )
}

fn parsed(text: &str) -> Model {
    Model::parse(text, "", &Limits::new()).unwrap_or_else(|it| panic!("{it}"))
}

fn bounds(model: &Model, property: &str, options: &CheckOptions) -> (f64, f64) {
    let outcome = model
        .check(property, options)
        .unwrap_or_else(|it| panic!("{property}: {it}"));
    outcome
        .number()
        .map(|it| (it.lower(), it.upper()))
        .unwrap_or_else(|| panic!("{property}: {}", outcome.value()))
}

#[track_caller]
fn assert_close(model: &Model, property: &str, value: f64) {
    for with_strategy in [false, true] {
        let (lower, upper) = bounds(
            model,
            property,
            &CheckOptions::new().scheduler(with_strategy),
        );
        assert!(
            lower <= value
                && value <= upper
                && (lower == upper || upper - lower <= 1e-6 * value.max(1.0)),
            "{property}: {lower} to {upper}"
        );
    }
}

/// Whether `path` is won surely, almost surely and in the limit.
fn modes(model: &Model, player: &str, path: &str) -> [bool; 3] {
    ["sure", "almost", "limit"].map(|mode| {
        let outcome = model.check(
            &format!("<<{player}>> {mode} [ {path} ]"),
            &CheckOptions::new(),
        );
        outcome.unwrap().holds().unwrap()
    })
}

#[test]
fn matching_bits_is_won_almost_surely_and_not_surely() {
    let model = parsed(&two_by_two(
        "same : bool; [a0,b0] true -> (same'=true); [a1,b1] true -> (same'=true); [] true -> (same'=false); endmodule",
    ));
    assert_eq!(modes(&model, "p", "F same"), [false, true, true]);
    assert_eq!(
        modes(&model, "p", "(G F same) & (G F !same)"),
        [false, true, true]
    );
    assert_eq!(modes(&model, "q", "G !same"), [false; 3]);
    assert_eq!(modes(&model, "p, q", "X G same"), [true; 3]);
    assert_close(&model, "<<p>> Pmax=? [ F<=3 same ]", 0.875);
    assert_close(&model, "<<q>> Pmax=? [ G<=3 !same ]", 0.125);
    assert_close(&model, "<<p>> Pmin=? [ (X same) & (X X same) ]", 0.25);
    assert_close(&model, "<<p>> Tmin=? [ F same ]", 2.0);
    assert_close(&model, "<<p>> Tmin=? [ F (same & (X same)) ]", 6.0);
}

#[test]
fn hide_or_run_has_the_value_1_which_no_strategy_attains() {
    let model = Model::load("examples/hide-or-run.prism", "", &Limits::new()).unwrap();
    assert_eq!(modes(&model, "runner", "F \"home\""), [false, false, true]);
    assert_eq!(
        modes(&model, "runner", "G F \"home\""),
        [false, false, true]
    );
    assert_eq!(modes(&model, "runner", "G !\"wet\""), [true; 3]);
    let property = "<<runner>> Pmax=? [ F \"home\" ]";
    assert_eq!(bounds(&model, property, &CheckOptions::new()), (1.0, 1.0));
    let (lower, upper) = bounds(&model, property, &CheckOptions::new().scheduler(true));
    assert!(1.0 - 1e-6 < lower && lower < 1.0 && upper == 1.0, "{lower}");
    // With n > 1 steps left the matrix is [[v, 1], [1, 0]], for the value v with one step less. That gives (n-1)/n.
    assert_close(&model, "<<runner>> Pmax=? [ F<=4 \"home\" ]", 0.75);
    assert_eq!(
        bounds(
            &model,
            "<<runner>> Tmin=? [ F \"home\" ]",
            &CheckOptions::new()
        )
        .0,
        f64::INFINITY
    );
}

/// The matrix is [[1, 0], [0, (1+v)/2]], so v = (1+v) / (3+v).
#[test]
fn an_irrational_value_has_bounds_and_no_fraction() {
    let model = parsed(&two_by_two(
        "s : [0..2]; [a0,b0] s=0 -> (s'=1); [a1,b1] s=0 -> 0.5:(s'=1) + 0.5:true; [] s=0 -> (s'=2); endmodule",
    ));
    assert_close(&model, "<<p>> Pmax=? [ F s=1 ]", 2.0_f64.sqrt() - 1.0);
    assert_close(&model, "<<q>> Pmax=? [ G s!=1 ]", 2.0 - 2.0_f64.sqrt());
    let error = model
        .check("<<p>> Pmax=? [ F s=1 ]", &CheckOptions::new().exact(true))
        .err()
        .unwrap();
    assert!(error.to_string().contains("irrational"), "{error}");
}

/// For [[a, b], [c, d]] without a saddle point, the first row has (d-c) / (a-b-c+d), and the first column (d-b) / that.
#[test]
fn a_strategy_has_the_coins_of_each_side() {
    let run = run(
        "verify examples/penalty.prism --exact --json --strategy - -p '<<kicker>> Pmax=? [ F goal ]'",
    );
    let (result, strategy) = run.out.split_once('\n').unwrap();
    assert!(result.contains("\"exact\":\"18/25\""), "{result}");
    let rule = &serde_json::from_str::<serde_json::Value>(strategy).unwrap()["rules"][0];
    let coin =
        |a, p, b, q| json!([{ "action": a, "probability": p }, { "action": b, "probability": q }]);
    assert_eq!(
        rule["coalition"],
        coin("shoot_left", "3/5", "shoot_right", "2/5")
    );
    assert_eq!(
        rule["opponents"],
        coin("dive_left", "7/10", "dive_right", "3/10")
    );
}

#[test]
fn modules_step_together_and_may_read_new_values() {
    let model = parsed(&two_by_two(
        "z : [0..9]; [a0] z=0 -> (z'=y'+1); [a0,b1] z=0 -> (z'=9); endmodule
        module middle y : [0..4]; [] y=0 -> (y'=2*x'); endmodule
        module coin x : [0..2]; [] x=0 -> 0.25:(x'=1) + 0.75:(x'=2); endmodule
        rewards [a0,b1] true : -3; [b1] true : 1; [] true : 1; endrewards",
    ));
    assert_close(&model, "Pmax=? [ X z=3 ]", 0.25);
    assert_close(&model, "Pmax=? [ X z=5 ]", 0.75);
    assert_close(&model, "<<p>> Pmax=? [ X z=0 ]", 1.0);
    // The payoffs of one step are [[1, -1], [1, 2]].
    assert_close(&model, "<<p>> Rmax=? [ C<=3 ]", 3.0);
    assert_close(&model, "<<q>> Rmax=? [ C<=2 ]", 2.0);
    assert_close(&model, "Rmin=? [ C<=2 ]", -2.0);
}

#[test]
fn slips_and_other_objectives_are_refused_by_name() {
    let plain = "x : bool; [a0,b0] true -> (x'=!x); endmodule rewards true : 1; endrewards";
    for (body, options, says) in [
        (
            "[a0,c] true -> true; endmodule",
            "-p true",
            "no action of a player",
        ),
        (
            "[a0,a1] true -> true; endmodule",
            "-p true",
            "second action",
        ),
        (
            "[a0] true -> true; [b0] true -> true; endmodule",
            "-p true",
            "both apply to the move [a0,b0]",
        ),
        (
            "x : bool; y : bool; [] true -> (x'=y') & (y'=x'); endmodule",
            "-p true",
            "in a circle",
        ),
        (
            "x : [0..1]; [] true -> 1/(1+x'):true; endmodule",
            "-p true",
            "a prime goes only",
        ),
        (
            "endmodule module m [c0,b0] true -> true; [c1] true -> true; endmodule player r m endplayer",
            "-p true",
            "no command for the move",
        ),
        (plain, "-p '<<p:q>>max=? (P[F x] + P[F x])'", "equilibria"),
        (plain, "-p '<<p>> Pmax=? [ G F x ]'", "safe or co-safe"),
        (
            plain,
            "-p '<<p>> almost [ F G x ]'",
            "repeated reachability",
        ),
        (plain, "-p '<<p>> Rmax=? [ S ]'", "long-run"),
        (plain, "-p '<<p>> Pmax=? [ F x ]' --fair", "fair"),
    ] {
        let run = run_with(
            &[("g", &two_by_two(body))],
            &format!("verify @/g {options}"),
        );
        assert!(
            run.status == 2 && run.err.contains(says),
            "{body} {options}: {}",
            run.err
        );
    }
    let run = run("minimize examples/penalty.prism");
    assert!(
        run.status == 2 && run.err.contains("concurrent"),
        "{}",
        run.err
    );
}

#[test]
fn a_move_that_risks_an_infinite_cost_is_deterred_only_where_that_helps() {
    // Against `a1`, `b0` never arrives, so `b1` has to be paid for.
    let ending = "s : [0..2]; [a1,b0] s=0 -> (s'=2); [] s=0 -> (s'=1); endmodule rewards [b1] true : 1; endrewards";
    let (model, property) = (parsed(&two_by_two(ending)), "<<p>> Rmax=? [ F s=1 ]");
    assert_close(&model, property, 1.0);
    assert_eq!(
        bounds(&model, property, &CheckOptions::new().exact(true)),
        (1.0, 1.0)
    );
    // Against `a0`, only `b2` arrives. Any share of `a1` would let `b1` do so for free.
    let waiting =
        "s : [0..2]; [a1,b0] s=0 -> (s'=2); [a1,b1] s=0 -> (s'=1); [b2] s=0 -> (s'=1); endmodule
        module third [b2] true -> true; endmodule rewards [b2] true : 3; endrewards";
    assert_close(
        &parsed(&two_by_two(waiting).replace("q two", "q two, third")),
        property,
        3.0,
    );
}

#[test]
fn each_kind_of_width_is_met_and_a_settled_start_needs_no_strategy() {
    let body = "s : [0..1]; [a0,b0] s=0 -> 0.1:(s'=1) + 0.9:true; [a1,b1] s=0 -> 0.1:(s'=1) + 0.9:true; endmodule";
    let model = parsed(&two_by_two(body));
    for options in [
        CheckOptions::new().relative_width(1e-8),
        CheckOptions::new().absolute_width(2e-7),
    ] {
        let (lower, upper) = bounds(&model, "<<p>> Tmin=? [ F s=1 ]", &options);
        assert!(
            lower <= 20.0 && 20.0 <= upper && upper - lower <= 2e-7,
            "{lower} to {upper}"
        );
    }
    let outcome = model
        .check(
            "<<p>> Pmax=? [ F s=0 ]",
            &CheckOptions::new().scheduler(true),
        )
        .unwrap();
    assert_eq!(outcome.shortfall(), None);
}

const STATES: usize = 5;

/// Per state, row and column: two equally likely targets, and a cost. State 0 is the goal, and 1 a trap.
type Plain = [[[([usize; 2], f64); 2]; 2]; STATES];

fn random_game(rng: &mut Rng) -> (Plain, String) {
    let (mut commands, mut costs) = (String::new(), String::new());
    let mut cell = |state: usize, row: usize, column: usize| {
        let mut target = || {
            if state == 1 {
                1
            } else {
                [0, 1, 2, 2, 3, 3, 4, 4, state][rng.usize(..9)]
            }
        };
        let (a, b) = (target(), target());
        let (b, cost) = (if rng.bool() { a } else { b }, rng.u32(1..4));
        commands += &format!("[a{row},b{column}] s={state} -> 0.5:(s'={a}) + 0.5:(s'={b});");
        costs += &format!("[a{row},b{column}] s={state} : {cost};");
        ([a, b], f64::from(cost))
    };
    let plain = std::array::from_fn(|state| {
        [0, 1].map(|row| [0, 1].map(|column| cell(state, row, column)))
    });
    (
        plain,
        two_by_two(&format!(
            "s : [0..4]; {commands} endmodule init true endinit rewards {costs} endrewards"
        )),
    )
}

/// The value of a matrix of two rows and columns, in closed form.
fn minimax([[a, b], [c, d]]: [[f64; 2]; 2]) -> f64 {
    let (low, high) = (a.min(b).max(c.min(d)), a.max(c).min(b.max(d)));
    if high - low < 1e-9 {
        low
    } else {
        a + (b - a) * (c - a) / (b + c - a - d)
    }
}

/// Shapley's iteration from 0, for the rows as the maximiser. `end` has the value where runs end.
fn iterated(
    plain: &Plain,
    steps: usize,
    price: f64,
    end: impl Fn(usize) -> Option<f64>,
) -> [f64; STATES] {
    (0..steps).fold(
        std::array::from_fn(|it| end(it).unwrap_or(0.0)),
        |values, _| {
            let worth =
                |([a, b], cost): ([usize; 2], f64)| price * cost + (values[a] + values[b]) / 2.0;
            std::array::from_fn(|state| {
                end(state).unwrap_or_else(|| minimax(plain[state].map(|row| row.map(worth))))
            })
        },
    )
}

/// Whether some sets of rows, one per state, see state 0 again and again. Against a strategy with those supports, the
/// opponent wins with a positive probability if it can get to a set of other states that it can stay in. To win surely,
/// chance is on the opponent's side too.
fn recurs(plain: &Plain, start: usize, is_sure: bool) -> bool {
    (0..3_usize.pow(STATES as u32)).any(|code| {
        let rows =
            |state: usize| [&[0][..], &[1], &[0, 1]][code / 3_usize.pow(state as u32) % 3].iter();
        let targets = |state: usize, column: usize| {
            rows(state).flat_map(move |&row| plain[state][row][column].0)
        };
        let (mut avoids, mut reached) = (
            std::array::from_fn::<_, STATES, _>(|it| it != 0),
            vec![start],
        );
        for _ in 0..STATES {
            let stays = |state, column| {
                if is_sure {
                    targets(state, column).any(|it| avoids[it])
                } else {
                    targets(state, column).all(|it| avoids[it])
                }
            };
            avoids = std::array::from_fn(|it| avoids[it] && (stays(it, 0) || stays(it, 1)));
            reached.extend(
                reached
                    .clone()
                    .into_iter()
                    .flat_map(|it| targets(it, 0).chain(targets(it, 1))),
            );
            reached.sort_unstable();
            reached.dedup();
        }
        !reached.iter().any(|&it| avoids[it])
    })
}

#[test]
fn random_games_have_the_values_of_plain_iteration_and_the_winners_of_brute_force() {
    let (mut rng, mut seen) = (Rng::with_seed(5), [0; 3]);
    let options = CheckOptions::new().absolute_width(1e-4);
    for _ in 0..150 {
        let (plain, text) = random_game(&mut rng);
        let model = parsed(&text);
        let values = |property: &str| {
            model
                .values(property, &options)
                .unwrap_or_else(|it| panic!("{property} on {text}: {it}"))
        };
        let numbers = |property: &str| {
            let number = |it: &Value| match it {
                Value::Number(number) => (number.lower(), number.upper()),
                other => panic!("{property} on {text}: {other}"),
            };
            Vec::from_iter(values(property).iter().map(number))
        };
        let truth = |property: &str| {
            Vec::from_iter(
                values(property)
                    .iter()
                    .map(|it| matches!(it, Value::Boolean(true))),
            )
        };
        // The iteration approaches its limit from below, and may be slow.
        let agree = |property: &str, expected: [f64; STATES], lag: f64| {
            for ((lower, upper), value) in numbers(property).into_iter().zip(expected) {
                let is_right = if lower.is_finite() {
                    value <= upper + 1e-7 && lower - lag <= value
                } else {
                    value > 100.0
                };
                assert!(
                    is_right && (lower == upper || upper - lower <= 0.01),
                    "{property} on {text}: {lower} to {upper}, not {value}"
                );
            }
        };
        let goal = |it| (it == 0).then_some(1.0);
        let reach = iterated(&plain, 20_000, 0.0, goal);
        agree("<<p>> Pmax=? [ F s=0 ]", reach, 0.05);
        agree("1 - <<q>> Pmax=? [ G s!=0 ]", reach, 0.05);
        agree(
            "<<p>> Pmax=? [ F<=5 s=0 ]",
            iterated(&plain, 5, 0.0, goal),
            1e-7,
        );
        agree(
            "<<p>> Rmax=? [ C<=4 ]",
            iterated(&plain, 4, 1.0, |_| None),
            1e-7,
        );
        agree(
            "<<q>> Rmin=? [ F s<2 ]",
            iterated(&plain, 20_000, 1.0, |it| (it < 2).then_some(0.0)),
            1e-4,
        );
        let [sure, almost, limit] =
            ["sure", "almost", "limit"].map(|it| truth(&format!("<<p>> {it} [ G F s=0 ]")));
        let reached = truth("<<p>> limit [ F s=0 ]");
        for state in 0..STATES {
            assert_eq!(
                [sure[state], almost[state]],
                [true, false].map(|it| recurs(&plain, state, it)),
                "{state} of {text}"
            );
            assert_eq!(
                reached[state],
                reach[state] > 0.97,
                "{state} of {text}: {reach:?}"
            );
            assert!(limit[state] >= almost[state] && reached[state] >= limit[state]);
            [
                sure[state],
                almost[state] && !sure[state],
                reached[state] && !almost[state],
            ]
            .iter()
            .zip(&mut seen)
            .for_each(|(&holds, it)| *it += usize::from(holds));
        }
    }
    assert!(seen.iter().all(|&it| it > 0), "{seen:?}");
}

/// At least two of three fair coins show heads.
#[test]
fn on_the_fly_the_value_is_the_same() {
    let game = two_by_two(
        "n : [0..1000000000]; [a0,b0] true -> (n'=n+1); [a1,b1] true -> (n'=n+1); endmodule",
    );
    let run = run_with(
        &[("g", &game)],
        "verify @/g --on-the-fly --exact --json -p '<<p>> Pmax=? [ F<=3 n=2 ]'",
    );
    assert_eq!(run.lines()[0]["exact"], "1/2");
}
