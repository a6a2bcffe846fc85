//! `ltlcheck synth` on TLSF, and what it writes for other tools.

mod runner;

use std::process::Command;

use runner::{run, run_with};
use serde_json::json;

#[test]
fn an_arbiter_needs_a_step_for_each_client() {
    for (clients, delay) in [(2, 0), (2, 1), (3, 1), (3, 2), (4, 2), (4, 3)] {
        for form in ["", "--format aig --strategy @/c", "--strategy @/c.hoa"] {
            let line = format!(
                "synth examples/arbiter.tlsf -c n={clients} -c delay={delay} --json --verify {form}"
            );
            let line = &run_with(&[], &line).lines()[0];
            assert_eq!(
                (&line["realizable"], &line["verified"]),
                (&json!(clients <= delay + 1), &json!(true))
            );
        }
    }
}

#[test]
fn the_explanation_lists_the_guarantees_in_conflict() {
    let result = run("synth examples/arbiter.tlsf --const delay=1 --explain --json");
    let core = result.lines()[0]["core"].clone();
    assert_eq!(core[0], json!({"line": 27, "text": "exclusive(grant)"}));
    assert_eq!((&core[1]["line"], &core[2]), (&json!(29), &json!(null)));

    let lines = "G(r -> F g)\n\nGF h\nG(s -> !g)\n";
    let result = run_with(&[("f", lines)], "synth --outs g,h -F @/f --explain --json");
    let core = result.lines()[0]["core"].as_array().unwrap().clone();
    assert_eq!(Vec::from_iter(core.iter().map(|it| &it["line"])), [1, 4]);
}

#[test]
fn the_competition_gets_its_verdict_and_only_a_controller() {
    let answer = |more: &str| run(&format!("synth examples/arbiter.tlsf --syntcomp {more}")).out;
    assert_eq!(answer("realizability"), "REALIZABLE\n");
    assert_eq!(answer("synthesis --const delay=0"), "UNREALIZABLE\n");
    let circuit = answer("synthesis");
    assert!(circuit.starts_with("REALIZABLE\naag "), "{circuit}");
    assert!(
        circuit.contains("\ni2 request_2\no0 grant_0\n"),
        "{circuit}"
    );
}

#[test]
fn a_slip_in_tlsf_has_a_line_and_a_caret() {
    let text = include_str!("../examples/arbiter.tlsf").replace("busy <->", "bussy <->");
    for (line, cause) in [
        ("synth @/spec", "line 28, column 5: `bussy` is not declared"),
        ("synth -F @/spec", "\n      ^^^^^"),
        ("synth @/spec --outs busy", "has its own signals"),
        (
            "synth examples/arbiter.tlsf --const m=2",
            "`m` is not a parameter",
        ),
        ("synth --outs a a --const n=2", "--const is for"),
        (
            "synth examples/arbiter.tlsf --syntcomp synthesis --json",
            "cannot be used with --json",
        ),
        ("synth @/missing.tlsf", "missing.tlsf"),
    ] {
        let result = run_with(&[("spec", &text)], line);
        assert!(
            result.status == 2 && result.err.contains(cause),
            "{line}: {}",
            result.err
        );
    }
}

#[test]
fn a_picture_has_inputs_before_outputs() {
    let picture = run("synth --outs o,p 'G(o <-> (i | j)) & G(p xor o)' --format dot").out;
    for label in ["i ∨ j / o ∧ ¬p", "¬i ∧ ¬j / ¬o ∧ p"] {
        assert!(picture.contains(label), "{picture}");
    }
}

/// The bench knows only the specification: a grant within two steps, and never two at once.
#[test]
#[ignore = "needs Icarus Verilog, the package `iverilog`"]
fn a_simulated_module_keeps_its_promises() {
    const BENCH: &str = "
        module bench;
          reg clock = 0, reset = 1;
          reg [2:0] request = 0, last = 0, older = 0;
          wire [2:0] grant;
          wire busy;
          integer step, faults = 0;
          controller arbiter(.clock(clock), .reset(reset), .busy(busy),
            .request_0(request[0]), .request_1(request[1]), .request_2(request[2]),
            .grant_0(grant[0]), .grant_1(grant[1]), .grant_2(grant[2]));
          initial begin
            for (step = 0; step < 5000; step = step + 1) begin
              reset = step % 101 == 0;
              request = $random;
              #1 if ((grant & (grant - 3'd1)) !== 0 || busy !== |grant || (older & ~grant) !== 0)
                faults = faults + 1;
              older = reset ? 0 : last & ~grant;
              last = reset ? 0 : request & ~grant;
              clock = 1;
              #1 clock = 0;
            end
            $display(\"%0d\", faults);
          end
        endmodule";
    let faults = |is_damaged: bool| {
        let folder = tempfile::tempdir().unwrap();
        let module = folder.path().join("arbiter.v");
        run(&format!(
            "synth examples/arbiter.tlsf --strategy '{}'",
            module.display()
        ));
        if is_damaged {
            let text = std::fs::read_to_string(&module).unwrap();
            std::fs::write(
                module,
                text.replace("assign \\grant_1 = ", "assign \\grant_1 = 1'b0 & "),
            )
            .unwrap();
        }
        std::fs::write(folder.path().join("bench.v"), BENCH).unwrap();
        let call = |program: &str, words: &[&str]| {
            let output = Command::new(program)
                .args(words)
                .current_dir(&folder)
                .output()
                .expect(program);
            assert!(
                output.status.success() && output.stderr.is_empty(),
                "{output:?}"
            );
            String::from_utf8(output.stdout).unwrap()
        };
        call(
            "iverilog",
            &["-g2001", "-o", "bench", "bench.v", "arbiter.v"],
        );
        call("vvp", &["bench"]).trim().parse::<u32>().unwrap()
    };
    assert_eq!(faults(false), 0);
    assert!(faults(true) > 0);
}
