//! The analyzer as a Rust program uses it. Each entry point also has an example in its documentation.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use ltl2dgra::*;

/// A fair walk from 1, between the traps 0 and `size`.
fn walk(size: usize) -> ModelBuilder {
    let mut builder = ModelBuilder::new(ModelKind::Mdp);
    for state in 0..=size {
        assert_eq!(builder.add_state(), state);
        builder.variable(state, "x", Value::Integer(state as i64));
    }
    for state in (1..size).rev() {
        builder.add_choice(state, "stay", [(state, 1)]);
        builder.add_choice(state, "bet", [(state - 1, 0.5), (state + 1, 0.5)]);
    }
    builder.label(1, "init").label(size, "rich");
    builder
}

#[test]
fn a_model_from_memory_gives_values_a_scheduler_and_a_path() {
    let model = walk(8).build(&Limits::new()).unwrap();
    assert_eq!(
        (model.states(), model.choices(), model.transitions()),
        (9, 16, 23)
    );
    assert!(model.initial_states().eq([1]) && model.deadlocks().eq([0, 8]));
    assert!(model.variables(3).eq([("x", Value::Integer(3))]));

    // The gambler's chance is x / 8.
    let values = model
        .values("Pmax=? [ F \"rich\" ]", &CheckOptions::new())
        .unwrap();
    assert_eq!(values.len(), 9);
    for (state, value) in values.iter().enumerate() {
        let (Value::Number(number), chance) = (value, state as f64 / 8.0) else {
            panic!("{value}");
        };
        assert!(number.lower() <= chance && chance <= number.upper());
        assert!(number.upper() - number.lower() <= 1e-6 * chance);
    }
    let outcome = model
        .check("Pmax=? [ F x=8 ]", &CheckOptions::new().scheduler(true))
        .unwrap();
    let (scheduler, mut memory) = (outcome.scheduler().unwrap(), 0);
    for state in 1..8 {
        let choice;
        (choice, memory) = scheduler.step(state, memory).unwrap();
        assert_eq!(
            model.choices_of(state).nth(choice).unwrap().action(),
            Some("bet")
        );
    }
    let outcome = model.check("A [ G x>0 ]", &CheckOptions::new()).unwrap();
    let path = outcome.path().unwrap();
    assert_eq!(
        (outcome.holds(), path.prefix(), path.cycle()),
        (Some(false), &[1][..], &[0][..])
    );
}

#[test]
fn a_game_from_memory_is_won_by_whoever_chooses() {
    let mut builder = ModelBuilder::new(ModelKind::Smg);
    let [start, left, right] = [(); 3].map(|()| builder.add_state());
    builder.add_choice(start, "", [(left, 1)]).add_choice(
        start,
        "",
        [(left, "1/4"), (right, "3/4")],
    );
    builder
        .owner(start, "me")
        .owner(left, "you")
        .owner(right, "you")
        .label(right, "goal");
    let (model, options) = (
        builder.build(&Limits::new()).unwrap(),
        CheckOptions::new().exact(true).verify(true),
    );
    let goal = Language::from("F goal".parse::<Formula>().unwrap());
    for (player, value) in [("me", "3/4"), ("you", "0")] {
        let outcome = model
            .check_language(&goal, Optimum::Max, &[player], &options)
            .unwrap();
        assert_eq!(
            (
                outcome.number().unwrap().exact().unwrap(),
                outcome.is_verified()
            ),
            (value.into(), Some(true))
        );
    }
    assert_eq!(model.owner(start), Some("me"));
}

#[test]
fn slips_in_a_model_from_memory_are_errors() {
    type Slip = fn(&mut ModelBuilder) -> &mut ModelBuilder;
    let slips: [(Slip, &str); 9] = [
        (|it| it.add_choice(9, "", [(0, 1)]), "state 9"),
        (|it| it.add_choice(0, "", [(9, 1)]), "state 9"),
        (|it| it.add_choice(0, "", [(1, 0.7)]), "sum to 0.7"),
        (
            |it| it.add_choice(0, "", [(1, -1.0), (2, 2.0)]),
            "`-1` in state 0",
        ),
        (
            |it| it.add_choice(0, "", [(1, f64::NAN)]),
            "`NaN` in state 0",
        ),
        (|it| it.label(usize::MAX, "far"), "expected a state"),
        (
            |it| it.variable(0, "y", Value::Integer(1)),
            "`y` in state 1",
        ),
        (
            |it| it.variable(1, "x", Value::Boolean(true)),
            "`x` in state 1",
        ),
        (|it| it.owner(0, "me"), "owner"),
    ];
    for (slip, cause) in slips {
        let error = slip(&mut walk(3))
            .clone()
            .build(&Limits::new())
            .unwrap_err();
        assert!(
            error.kind() == ErrorKind::Invalid && error.message().contains(cause),
            "{error}"
        );
    }
    assert!(
        ModelBuilder::new(ModelKind::Dtmc)
            .build(&Limits::new())
            .is_err()
    );
}

#[test]
fn errors_have_a_kind_and_leave_the_model_usable() {
    let (model, options) = (
        walk(30_000).build(&Limits::new()).unwrap(),
        CheckOptions::new(),
    );
    let limited = |limits| options.clone().limits(limits);
    let reach = "Pmax=? [ F \"rich\" ]";
    for (property, options, kind) in [
        ("Pmax=? [ F y=1 ]", options.clone(), ErrorKind::Invalid),
        ("true; false", options.clone(), ErrorKind::Invalid),
        (
            "Pmaxmin=? [ F x=1 ]",
            options.clone(),
            ErrorKind::Unsupported,
        ),
        ("E [ F<=99999 x=1 ]", options.clone(), ErrorKind::TooLarge),
        (
            reach,
            options.clone().absolute_width(f64::NAN),
            ErrorKind::Invalid,
        ),
        (
            reach,
            limited(Limits::new().max_states(10)),
            ErrorKind::Limit(Limit::States),
        ),
        (
            reach,
            limited(Limits::new().deadline(Instant::now())),
            ErrorKind::Limit(Limit::Time),
        ),
        (
            reach,
            limited(Limits::new().max_memory(1).memory_gauge(|| 2)),
            ErrorKind::Limit(Limit::Memory),
        ),
    ] {
        assert_eq!(
            model.check(property, &options).unwrap_err().kind(),
            kind,
            "{property}"
        );
    }
    assert_eq!(
        model
            .check("Pmax>0 [ F \"rich\" ]", &options)
            .unwrap()
            .holds(),
        Some(true)
    );
    assert_eq!(
        Model::load("no/such/file.nm", "", &Limits::new())
            .unwrap_err()
            .kind(),
        ErrorKind::Io
    );
    let game = Game::synthesis("a U b".parse().unwrap(), &["a"], &["c"]);
    assert!(game.unwrap_err().message().contains("`b`"));
}

#[test]
fn threads_share_a_model_and_hear_of_their_progress() {
    let (model, stages) = (
        walk(10).build(&Limits::new()).unwrap(),
        Arc::new(Mutex::new(Vec::new())),
    );
    let heard = Arc::clone(&stages);
    let limits = Limits::new().on_progress(move |stage, _| heard.lock().unwrap().push(stage));
    let (model, options) = (&model, &CheckOptions::new().exact(true).limits(limits));
    std::thread::scope(|threads| {
        for goal in 2..6 {
            threads.spawn(move || {
                let outcome = model
                    .check(&format!("Pmax=? [ F x={goal} ]"), options)
                    .unwrap();
                assert_eq!(outcome.number().unwrap().exact(), Some(format!("1/{goal}")));
            });
        }
    });
    assert!(stages.lock().unwrap().len() >= 4);
}
