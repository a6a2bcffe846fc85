use super::ParseErrorKind::{Limit, Syntax as Malformed, Unsupported};
use super::*;
use crate::ltl::random::Generator;

fn printed(text: &str, syntax: Syntax) -> String {
    match Formula::parse(text, syntax) {
        Ok(formula) => formula.to_string(),
        Err(error) => panic!("{error}"),
    }
}

#[test]
fn spellings_and_precedence() {
    for (text, meaning) in [
        ("GFa & GFb", "G F a & G F b"),
        ("[]<>a && <>[]b", "G F a & F G b"),
        ("□(a → ◇b) ∧ ¬○c", "G(a -> F b) & !X c"),
        (r"a /\ ~b \/ c", "(a & !b) | c"),
        ("a AND NOT b OR c", "(a & !b) | c"),
        ("always (a implies eventually b)", "G(a -> F b)"),
        ("next U release", r#""next" U "release""#),
        ("G(a => b) <=> c", "G(a -> b) <-> c"),
        ("a V b", "a R b"),
        (
            "G(a -> Y b S Z c) & H(d T O(e))",
            "G(a -> (Y b S Z c)) & H(d T O e)",
        ),
        (
            "GO a | OFH(b) | once c since d",
            "G O a | O F H b | (O c S d)",
        ),
        ("Y[2] a & O[0:2] b & H<=1 c", "Y Y a & O[0:2] b & H[0:1] c"),
        ("WX a U X[!] b & GWX(c)", "(!X !a U X b) & G !X !c"),
        // What was a name in the first release stays one.
        ("G(S -> Ok) & T U H", r#"G("S" -> "Ok") & ("T" U "H")"#),
        ("Ya | O S Y | WX", r#""Ya" | ("O" S "Y") | "WX""#),
        (
            "WX Ub & OF Ra & a WX b",
            r#"("WX" U b) & ("OF" R a) & (a W X b)"#,
        ),
        ("a xor b M c | d", "a xor ((b M c) | d)"),
        ("tt U a | ff", "(true U a) | false"),
        ("GFALSE W True", "G false W true"),
        ("1 U (a & !0)", "true U (a & !false)"),
        ("a -> b <-> c -> d", "a -> (b <-> (c -> d))"),
        ("a U b R c", "a U (b R c)"),
        ("a & b U c", "a & (b U c)"),
        ("F a & b", "F a & b"),
        ("(a)UXb", "a U X b"),
        ("aUb & GF0", r#"aUb & G "F0""#),
        ("a=0 U b = 1", "!a U b"),
        ("()a /* soon */ & X[!]b", "X a & X b"),
        ("A U E & H", r#"("A" U "E") & "H""#),
        ("X[3] a | X[0] b", "X X X a | b"),
        ("F[1:3] a", "X F[0:2] a"),
        ("G[2..$] a", "X X G a"),
        ("F<=2 a & G<2 b & F>0 c", "F[0:2] a & G[0:1] b & X F c"),
        (
            "G(\"x > 3\" -> F 'HGRANT_0')",
            r#"G("x > 3" -> F "HGRANT_0")"#,
        ),
        (
            "G(“tür” ->\tF\u{a0}p1.state)",
            r#"G("tür" -> F "p1.state")"#,
        ),
        ("a ==> b <==> c", "a -> (b <-> c)"),
        ("a ⊃ b —> c ➔ d =⇒ e", "a -> (b -> (c -> (d -> e)))"),
        ("a <—> b ⇐⇒ c", "a <-> (b <-> c)"),
        (r"\Box(a \to \Diamond b)", "G(a -> F b)"),
        (r"\neg a\land\top \lor b \iff c", "((!a & true) | b) <-> c"),
        (r"\mathbf{G}\,\left(a \mathcal{U} \X b\right)", "G(a U X b)"),
        (r"next \Rightarrow a/\b", r#""next" -> (a & b)"#),
        ("G!(crit₁ & critᵢ) | F₂", r#"G !("crit₁" & "critᵢ") | "F₂""#),
        ("Gs' U @t & u''_1@", r#"(G "s'" U "@t") & "u''_1@""#),
        ("A' U R'", r#""A'" U "R'""#),
        ("GF'a' U'b' & Xnot'c'", "(G F a U b) & X !c"),
        ("p==true U q = false", "p U !q"),
        ("F p!=TRUE & q ≠ 0 & next==1", r#"F !p & q & "next""#),
        ("p==true==>q", "p -> q"),
        (r#""a\"b\\c\d""#, r#""a\"b\\c\\d""#),
    ] {
        assert_eq!(printed(text, Syntax::Auto), meaning);
        assert_eq!(printed(meaning, Syntax::Auto), meaning);
    }
}

#[test]
fn other_syntaxes() {
    for (syntax, text, meaning) in [
        (Syntax::Lbt, "& X \"p0\"  F G \"p1\" ", "X p0 & F G p1"),
        (
            Syntax::Lbt,
            "i G F p0 ! U t ^ p1 f",
            "G F p0 -> !(true U (p1 xor false))",
        ),
        (Syntax::Lbt, "e V a b W a b", "(a R b) <-> (a W b)"),
        (Syntax::Spin, "a || b && c -> d", "((a | b) & c) -> d"),
        (Syntax::Spin, "a && []b U c V d", "a & ((G b U c) R d)"),
        (Syntax::Lbt, "!=> a b", "!(a -> b)"),
        (Syntax::Lbt, "& a'b'", "a & b"),
        (Syntax::Spin, "[](p == false)", "G !p"),
        (Syntax::Prism, "F !p=true & Go'", "F(!p & \"Go'\")"),
        (Syntax::Prism, "F a & b", "F(a & b)"),
        (
            Syntax::Prism,
            "G a => b <=> c U !d | e",
            "G(a -> (b <-> c)) U (!d | e)",
        ),
        (Syntax::Prism, "(GF Grant) & (X b)", "G F \"Grant\" & X b"),
    ] {
        assert_eq!(printed(text, syntax), meaning);
    }
}

#[test]
fn bounded_operators_mean_their_expansion() {
    let mut generator = Generator::new(1);
    for (text, meaning) in [
        ("F[1:3] a", "X(a | X(a | Xa))"),
        ("G[0..2] a", "a & Xa & XXa"),
        ("a U<=2 b", "b | a & X(b | a & Xb)"),
        ("a U[2,3] b", "a & Xa & XX(b | a & Xb)"),
        ("a U[1:1] b", "a & Xb"),
        ("a U>=1 b", "a & X(a U b)"),
    ] {
        let same: Formula = format!("({text}) <-> ({meaning})").parse().unwrap();
        for _ in 0..300 {
            let word = generator.lasso(2, 5);
            assert!(word.satisfies(&same), "{text}");
        }
    }
}

#[test]
fn refusals_name_and_mark_their_cause() {
    for (text, kind, says, marks) in [
        (" ", Malformed, "empty", ""),
        ("G(a -> F b", Malformed, "never closed", "("),
        ("a) & b", Malformed, "never opened", ")"),
        ("a U", Malformed, "operand", ""),
        ("(a & ) | b", Malformed, "operand", ")"),
        ("G(R -> b)", Malformed, "in quotes", "R"),
        ("& a b", Malformed, "lbt", "&"),
        ("a b", Malformed, "operator", "b"),
        ("G(x > 3)", Malformed, "comparison", ">"),
        ("F x=12", Malformed, "comparison", "="),
        ("F x!=y", Malformed, "comparison", "!="),
        ("F(a & b)==true", Malformed, "comparison", "=="),
        (r"a \until b", Malformed, "LaTeX", r"\until"),
        (r"\forall\Box a", Unsupported, "ltlcheck verify", r"\forall"),
        ("AG EF a", Unsupported, "ltlcheck verify", "AG"),
        ("a ☃ b", Malformed, "unexpected", "☃"),
        ("F \"a", Malformed, "quote", "\""),
        ("F[3:1] a", Malformed, "bound", "[3:1]"),
        ("F[3] a", Malformed, "two numbers", "[3]"),
        ("a W<=3 b", Malformed, "takes bounds", "W<=3"),
        ("AG(a -> EF b)", Unsupported, "CTL", "AG"),
        ("G E[a U b]", Unsupported, "CTL", "E"),
        ("{a;b[*]}<>-> c", Unsupported, "PSL", "{"),
        ("G(a -> (b B c))", Unsupported, "back to", "B"),
        ("WX[!] a", Malformed, "weak next", "WX[!]"),
        ("a S[1:2] b", Malformed, "takes bounds", "S[1:2]"),
        ("X[4000000000] a", Limit, "bounds", "4000000000"),
    ] {
        let error = text.parse::<Formula>().unwrap_err();
        assert_eq!(
            (error.kind(), &text[error.span()]),
            (kind, marks),
            "{error}"
        );
        assert!(error.message().contains(says), "{error}");
    }
    for text in ["G F a & F G b", "a U b U c", "a => b => c"] {
        let error = Formula::parse(text, Syntax::Prism).unwrap_err();
        assert!(error.message().contains("parentheses"), "{error}");
    }
    let error = "□(a → b".parse::<Formula>().unwrap_err();
    assert_eq!(
        error.to_string(),
        "this parenthesis is never closed\n  □(a → b\n   ^"
    );
}

#[test]
fn a_split_name_beside_a_capitalised_one_is_warned_of() {
    let warning = |text| {
        let parsed = Formula::parse_with_warning(text, Syntax::Auto, &|name| name == "known");
        parsed.unwrap().1
    };
    let grant = warning("G(Req -> FGrant)").unwrap();
    assert!(grant.message.contains("`G rant`") && grant.message.contains("\"Grant\""));
    assert_eq!(grant.excerpt.column, 11);
    assert!(warning("G(EMPTY -> F FULL)").is_some());
    for fine in [
        "G(req -> Fgrant)",
        "G(Req -> FAck)",
        "Req & a & Fa",
        "Req & Fknown",
        "Req U \"Grant\"",
    ] {
        assert!(warning(fine).is_none(), "{fine}");
    }
}

#[test]
fn a_declared_word_is_a_name() {
    let names = ["Grant", "Full", "G", "F", "R", "X'", "ff", "true", "i"];
    let read = |text, syntax| {
        let parsed = Formula::parse_with_warning(text, syntax, &|word| names.contains(&word));
        parsed.map(|(formula, _)| formula.to_string())
    };
    for (syntax, text, meaning) in [
        (Syntax::Auto, "G(a -> FGrant)", r#"G(a -> F "Grant")"#),
        (Syntax::Auto, "Full Ub & Fa", r#"("Full" U b) & F a"#),
        (Syntax::Auto, "G(R -> F G)", r#"G("R" -> F "G")"#),
        (Syntax::Auto, "F<=1 X' R F", r#"F[0:1] "X'" R "F""#),
        (Syntax::Auto, "G'a' & ff & true", r#"G a & "ff" & true"#),
        (Syntax::Lbt, "i Grant G a", r#""Grant" -> G a"#),
    ] {
        assert_eq!(read(text, syntax).as_deref(), Ok(meaning));
    }
    let declared = |word: &str| word == "Request";
    assert!(Formula::parse_with_warning("a Request", Syntax::Auto, &declared).is_err());
}

#[test]
fn limits_are_exact_and_need_no_stack() {
    let kind = |text: String| {
        text.parse::<Formula>()
            .map(drop)
            .map_err(|error| error.kind())
    };
    let conjunction = |terms| (1..terms).fold("p0".to_owned(), |all, i| all + &format!("&p{i}"));
    let deepest: Formula = ("X".repeat(100_000) + "a").parse().unwrap();
    assert!(deepest.to_string().parse() == Ok(deepest));
    assert_eq!(kind("X".repeat(100_001) + "a"), Err(Limit));
    assert_eq!(kind("(".repeat(1_000_000)), Err(Limit));
    assert_eq!(kind(conjunction(60_000)), Ok(()));
    assert_eq!(kind(conjunction(60_001)), Err(Limit));
    assert_eq!(kind("F[0:20001] a".into()), Err(Limit));
    assert_eq!(kind("F[0:20000] a & ".repeat(300) + "a"), Err(Limit));
    let nested = "F[0:20000] G[0:20000] a";
    assert_eq!(printed(nested, Syntax::Auto), nested);
}

#[test]
fn printing_then_parsing_gives_the_same_formula() {
    let mut generator = Generator::new(2);
    for round in 0..2000 {
        let formula = generator.formula(1 + round % 30, 4);
        assert_eq!(formula.to_string().parse(), Ok(formula));
    }
}

#[test]
fn any_text_is_refused_or_prints_stably() {
    let pieces =
        "a|b|X|F|G|U|R|S|A|(|)|[|]|<|>|=|-|!|&|0|1|2|:|\"|'|\\|/|*| |\n|□|“|ü|–|not|.|@|₁|true";
    let pieces: Vec<&str> = pieces.split('|').collect();
    let (mut random, mut read) = (fastrand::Rng::with_seed(3), 0);
    for _ in 0..30_000 {
        let length = random.usize(..8);
        let text: String = (0..length)
            .map(|_| pieces[random.usize(..pieces.len())])
            .collect();
        for syntax in [Syntax::Auto, Syntax::Lbt, Syntax::Spin, Syntax::Prism] {
            match Formula::parse(&text, syntax) {
                Ok(formula) => {
                    let shown = formula.to_string();
                    assert_eq!(printed(&shown, Syntax::Auto), shown, "{text}");
                    read += 1;
                }
                Err(error) => assert!(text.get(error.span()).is_some(), "{text}"),
            }
        }
    }
    assert!(read > 2000, "only {read} texts were formulas");
}

#[test]
fn a_bare_next_on_finite_words_follows_its_formula_or_the_caller() {
    for (text, next, meaning) in [
        ("X a & F[1:2] b", Next::Auto, "X a & X F[0:1] b"),
        ("X a & X[!] b", Next::Auto, "!X !a & X b"),
        ("X a & X[!] b", Next::Strong, "X a & X b"),
        (
            "G[1:2] a | F[1:2!] b",
            Next::Auto,
            "!X F[0:1] !a | X F[0:1] b",
        ),
        (
            "X[2] a U[1:1] F b",
            Next::Weak,
            "!X X !a & X((!X X !a U F b) & F b)",
        ),
    ] {
        let formula = Formula::parse_finite(text, Syntax::Auto, next).unwrap();
        assert_eq!(formula.to_string(), meaning);
    }
}

#[test]
fn a_past_operator_without_its_space_is_warned_of() {
    for (text, is_warned) in [
        ("G(a -> Yb)", true),
        ("G(go -> Ob) U b", true),
        ("G(S -> Ok)", false),
        ("a U \"Yb\"", false),
    ] {
        let parsed = Formula::parse_with_warning(text, Syntax::Auto, &|_| false);
        assert_eq!(parsed.unwrap().1.is_some(), is_warned, "{text}");
    }
}

#[test]
fn formulas_with_past_operators_read_back() {
    let mut generator = Generator::with_past(1);
    for size in (1..40).cycle().take(2000) {
        let text = generator.formula(size, 3).to_string();
        assert_eq!(printed(&text, Syntax::Auto), text);
    }
}
