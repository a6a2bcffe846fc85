//! Manual pages and shell completions, made from the definitions of the arguments.

use std::ffi::OsString;
use std::io::Write;

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgMatches, Command, ValueEnum};
use clap_complete::Shell;

/// Bash gets only flags from the generated function, where a file may well follow.
const BASH_FILES: &str = r#"
_NAME_or_files() {
    _NAME "$@"
    local word="${COMP_WORDS[COMP_CWORD]}"
    if [[ $word != -* && ${COMPREPLY[0]--} == [-\<[]* && ! ( HAS_SUBCOMMANDS && $COMP_CWORD -eq 1 && -z $word ) ]]; then
        mapfile -t COMPREPLY < <(compgen -f -- "$word")
        compopt -o filenames 2>/dev/null
    fi
    return 0
}
complete -F _NAME_or_files -o bashdefault -o default COMMAND
"#;

/// Parses the command line, unless it is `--generate`, perhaps after a subcommand: then that is answered, and the run ends.
pub(super) fn matches(command: Command, mut words: Vec<OsString>) -> ArgMatches {
    let shells = Shell::value_variants()
        .iter()
        .filter_map(Shell::to_possible_value);
    let generate = Arg::new("generate")
        .long("generate")
        .value_name("KIND")
        .value_parser(PossibleValuesParser::new(
            std::iter::once("man".into()).chain(shells),
        ))
        .exclusive(true)
        .help_heading(None::<&str>)
        .help("Print the manual page, or the completions for a shell");
    let subcommand = words
        .get(1)
        .and_then(|it| command.find_subcommand(it))
        .map(|it| it.get_name().to_owned());
    let flag = words
        .get(1 + usize::from(subcommand.is_some()))
        .and_then(|it| it.to_str());
    if flag.is_none_or(|word| word.split('=').next() != Some("--generate")) {
        return command.arg(generate).get_matches_from(words);
    }
    words.drain(1..1 + usize::from(subcommand.is_some()));
    // Alone, so that no other argument is required.
    let asked = Command::new(command.get_name().to_owned())
        .arg(generate.clone())
        .get_matches_from(words);
    let shell = asked
        .get_one::<String>("generate")
        .and_then(|kind| kind.parse().ok());
    let text = generated(command.arg(generate), shell, subcommand);
    std::process::exit(match std::io::stdout().write_all(&text) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            eprintln!("error: cannot write standard output: {error}");
            super::failure::Status::BadInput as i32
        }
        _ => 0,
    })
}

/// The completions for `shell`, or with none the manual page. That of the whole command also has the subcommands.
fn generated(mut command: Command, shell: Option<Shell>, subcommand: Option<String>) -> Vec<u8> {
    let (mut text, name) = (Vec::new(), command.get_name().to_owned());
    if let Some(shell) = shell {
        clap_complete::generate(shell, &mut command, &name, &mut text);
        if shell == Shell::Bash {
            // The script starts with the name of its function.
            let function = String::from_utf8_lossy(&text[1..])
                .split('(')
                .next()
                .unwrap_or_default()
                .to_owned();
            let test = if command.has_subcommands() {
                "1 -eq 1"
            } else {
                "0 -eq 1"
            };
            text.extend(
                BASH_FILES
                    .replace("HAS_SUBCOMMANDS", test)
                    .replace("COMMAND", &name)
                    .replace("NAME", &function)
                    .bytes(),
            );
        }
        return text;
    }
    let mut command = command
        .disable_help_subcommand(true)
        .propagate_version(true);
    command.build();
    if let Some(own) = subcommand.and_then(|it| command.find_subcommand(it)) {
        let _ = clap_mangen::Man::new(own.clone()).render(&mut text);
        return text;
    }
    // Writing to a vector cannot fail.
    let _ = clap_mangen::Man::new(command.clone()).render(&mut text);
    for subcommand in command.get_subcommands() {
        let title = format!("{name} {}", subcommand.get_name());
        let page = clap_mangen::Man::new(subcommand.clone().bin_name(&title));
        let mut sections = Vec::new();
        let _ = page
            .render_synopsis_section(&mut sections)
            .and_then(|()| page.render_options_section(&mut sections));
        text.extend(format!(".SH \"{}\"\n", title.to_uppercase()).bytes());
        text.extend(
            String::from_utf8_lossy(&sections)
                .replace(".SH ", ".SS ")
                .bytes(),
        );
    }
    text
}
