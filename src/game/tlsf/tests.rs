//! Specifications against the formulas that the report on TLSF gives them.

use super::*;
use crate::base::error::ErrorKind;
use crate::ltl::formula::{BinaryOp, Formula};
use crate::translate::tableau::tableau;

fn file(semantics: &str, global: &str, main: &str) -> Source {
    let info = format!("INFO {{ TITLE: \"t\" DESCRIPTION: \"d\" {semantics} }}");
    Source::new(
        "spec",
        format!("{info}\nGLOBAL {{ {global} }}\nMAIN {{ {main} }}"),
    )
}

const MEALY: &str = "SEMANTICS: Mealy TARGET: Mealy";
const SIGNALS: &str = "INPUTS { a; b; r[3]; } OUTPUTS { c; d; }";

#[track_caller]
fn assert_means(source: &Source, settings: &str, expected: &str) -> Interface {
    let (contract, interface) =
        read(source, settings, &Budget::default()).unwrap_or_else(|it| panic!("{it}"));
    let (found, expected) = (
        contract.formula(|_| true),
        expected.parse::<Formula>().unwrap(),
    );
    let bdd = &mut crate::bdd::Bdd::new(&Budget::default());
    let difference = tableau(bdd, &found.joined(BinaryOp::Xor, &expected)).unwrap();
    assert!(
        difference.accepted_word(bdd).unwrap().is_none(),
        "{found} is not {expected}"
    );
    interface
}

#[test]
fn expressions_have_their_meaning_and_precedence() {
    let global = "PARAMETERS { n = 2; m = n + 1; } DEFINITIONS {
        any(bus) = ||[0 <= i < SIZEOF bus] bus[i];
        delay(f, k) = k <= 0 : f  otherwise : X delay(f, k - 1);
        swap(f) = f ~ x U y : y U x  otherwise : f;
        evens = {0, 2 .. m}; }";
    for (text, expected) in [
        ("a && b || c -> d", "((a & b) | c) -> d"),
        ("a -> b -> c", "a -> (b -> c)"),
        ("a && b U c || d", "(a & b) U (c | d)"),
        ("a U b R c", "(a U b) R c"),
        ("a W b U c", "(a W b) U c"),
        ("!a U X b", "(!a) U (X b)"),
        ("NOT a AND b OR c IMPLIES d", "((!a & b) | c) -> d"),
        ("X[n] a", "XX a"),
        ("F[1:n] a && G[0:1] b", "(X a | XX a) & b & X b"),
        ("any(r)", "r_0 | r_1 | r_2"),
        ("delay(a, m)", "XXX a"),
        ("swap(a U b) && swap(c)", "(b U a) & c"),
        ("&&[i IN evens] r[i]", "r_0 & r_2"),
        (
            "&&[0 <= i < m, i < j < m] !(r[i] && r[j])",
            "!(r_0 & r_1) & !(r_0 & r_2) & !(r_1 & r_2)",
        ),
        ("||[0 <= i < 0] a", "false"),
        ("r[7 % m] && r[7 / m] && r[n * m - 6]", "r_1 & r_2 & r_0"),
        (
            r"r[MAX ({0, 1, 2} (\) {2})] && r[|{4, 4} (+) {5}|]",
            "r_1 & r_2",
        ),
        ("r[+[i IN {1, 2} (*) {1}] (i + 1)]", "r_2"),
        ("a /* one /* two */ */ // three\n && b", "a & b"),
    ] {
        assert_means(
            &file(MEALY, global, &format!("{SIGNALS} GUARANTEE {{ {text}; }}")),
            "",
            expected,
        );
    }
    assert_means(
        &file(MEALY, global, &format!("{SIGNALS} GUARANTEE {{ X[m] a }}")),
        "n=0",
        "X a",
    );
}

#[test]
fn sections_and_semantics_give_the_formula_of_the_report() {
    let sections = "INPUTS { a; b; e; } OUTPUTS { c; d; f; } INITIALLY { a; } PRESET { c; } \
        REQUIRE { b; } ASSERT { d; } ASSUME { F e; } GUARANTEE { F f; }";
    let standard = "a -> (c & ((G b & F e) -> (G d & F f)))";
    for (semantics, is_moore, expected) in [
        (MEALY, false, standard),
        ("SEMANTICS: Moore TARGET: Moore", true, standard),
        (
            "SEMANTICS: Mealy,Strict TARGET: Mealy",
            false,
            "a -> (c & (d W !b) & ((G b & F e) -> F f))",
        ),
        (
            "SEMANTICS: Moore TARGET: Mealy",
            false,
            "X a -> (c & ((GX b & FX e) -> (G d & F f)))",
        ),
        (
            "SEMANTICS: Mealy TARGET: Moore",
            true,
            "a -> (X c & ((G b & F e) -> (GX d & FX f)))",
        ),
    ] {
        assert_eq!(
            assert_means(&file(semantics, "", sections), "", expected).is_moore,
            is_moore
        );
    }
}

#[test]
fn an_enumerated_bus_has_one_of_its_values() {
    let global = "DEFINITIONS { enum Mode = Off: 00 On: 1*; }";
    let main = "OUTPUTS { Mode m; } INPUTS { Mode i; } GUARANTEE { i == On -> m != On; }";
    let interface = assert_means(
        &file(MEALY, global, main),
        "",
        "G(i_0 | !i_1) -> (G(m_0 | !m_1) & (i_0 -> !m_0))",
    );
    assert_eq!(interface.names, ["i_0", "i_1", "m_0", "m_1"]);
    assert_eq!(interface.is_output, [false, false, true, true]);
}

#[test]
fn a_slip_is_refused_at_its_place() {
    let global = "PARAMETERS { n = 2; } DEFINITIONS { f(x) = f(x + 1); g(x) = x > 5 : a; }";
    for (text, place, message) in [
        ("a & b", "&", "as `&&`"),
        ("a b", "b", "or `;`"),
        ("a && ", ";", "an expression"),
        ("e", "e", "not declared"),
        ("r[n + 1]", "n + 1", "the index is 3"),
        ("r", "r", "this is a bus"),
        ("g(1, 2)", "g(1, 2)", "takes 1 argument"),
        ("g(1)", "g(1)", "no case"),
        ("r[1 / 0]", "1 / 0", "by zero"),
        ("X[!] (a S)", ")", "an expression"),
        ("X[99999999999] a", "99999999999", "more than"),
        ("X[60000] X[60000] a", "X[60000] X[60000] a", "nesting"),
        ("f(0)", "x", "does not end"),
    ] {
        let source = file(MEALY, global, &format!("{SIGNALS} GUARANTEE {{ {text}; }}"));
        let error = read(&source, "", &Budget::default()).err().unwrap();
        assert!(error.message().contains(message), "{text}: {error}");
        assert_eq!(&source.text[error.place().unwrap().span()], place, "{text}");
    }
    for (settings, message) in [
        ("k=1", "not a parameter"),
        ("n=x", "natural number"),
        ("n=1,n=2", "twice"),
    ] {
        let error = read(&file(MEALY, global, SIGNALS), settings, &Budget::default())
            .err()
            .unwrap();
        assert!(
            error.kind() == ErrorKind::Invalid && error.message().contains(message),
            "{error}"
        );
    }
}

#[test]
fn finite_words_have_a_weak_and_a_strong_next() {
    let main = |text: &str| format!("{SIGNALS} GUARANTEE {{ {text}; }}");
    for (text, expected) in [
        ("X a && X[!] b", "!X !a & X b"),
        ("X[!2] a || X[2!] b", "X X a | X X b"),
        ("X false U X[!] true", "!X true U X true"),
        ("F[!1:2] a -> G[1:2] b", "F[0:1] X a -> (!X !b & !X X !b)"),
    ] {
        let source = file("SEMANTICS: Finite,Moore TARGET: Moore", "", &main(text));
        let (contract, interface) = read(&source, "", &Budget::default()).unwrap();
        assert!(contract.is_finite && interface.is_moore);
        assert_eq!(contract.formula(|_| true).to_string(), expected);
    }
    for semantics in [
        "SEMANTICS: Finite,Moore TARGET: Mealy",
        "SEMANTICS: Mealy,Finite,Strict",
    ] {
        let error = read(&file(semantics, "", SIGNALS), "", &Budget::default())
            .err()
            .unwrap();
        assert!(error.message().contains("`Finite` goes neither"), "{error}");
    }
}

#[test]
fn past_operators_are_read_where_their_letters_are_no_names() {
    let main = format!("{SIGNALS} GUARANTEE {{ G(c -> O(a) && Y[2] b S H d); }}");
    assert_means(&file(MEALY, "", &main), "", "G((c -> (O a & Y Y b)) S H d)");
    let main = "INPUTS { S; T; } OUTPUTS { Y; } GUARANTEE { G(S && O(T) -> Y); }";
    let source = file(MEALY, "DEFINITIONS { O(x) = X x; }", main);
    assert_means(&source, "", r#"G("S" & X "T" -> "Y")"#);
}
