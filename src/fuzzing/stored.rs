//! Fuzzes the readers of what users store beside their models, and the writers that go with them.

use super::{budget, check_model, decoded, limits};
use crate::model::explicit::read_umb;
use crate::{Automaton, CheckOptions, Controller, Error, ErrorKind, Format, Model, Source};

/// A UMB file. So that mutations get past the checksums, the data are also taken as the files of an archive, each of
/// which starts with a line `~name`.
pub fn umb(data: &[u8]) {
    check_model(|scope| read_umb(data, scope, &budget()));
    let starts = (0..data.len()).filter(|&at| data[at..].starts_with(b"\n~"));
    let (starts, mut archive) = (
        Vec::from_iter(starts.chain([data.len()])),
        tar::Builder::new(Vec::new()),
    );
    for ends in starts.windows(2) {
        let mut parts = data[ends[0] + 2..ends[1]].splitn(2, |&it| it == b'\n');
        let [name, content] = [(); 2].map(|()| parts.next().unwrap_or_default());
        let mut header = tar::Header::new_ustar();
        header.set_size(content.len() as u64);
        let _ = archive.append_data(&mut header, &*String::from_utf8_lossy(name), content);
    }
    let bytes = archive.into_inner().unwrap_or_default();
    check_model(|scope| read_umb(&bytes, scope, &budget()));
}

/// A model in any format, and after a `~` a scheduler for it. The model and the induced chain must be read back as
/// they are written.
pub fn scheduler(data: &[u8]) {
    let text = decoded(data);
    let (model, scheduler) = text.split_once('~').unwrap_or((&text, ""));
    let work = || {
        let model = Model::parse(model, "", &limits())?;
        read_back(&model);
        let scheduler = model.read_scheduler(&Source::new("scheduler", scheduler), &limits())?;
        assert!(scheduler.to_csv()?.ends_with('\n'));
        let path = model.simulate(20, 0, Some(&scheduler), &limits())?;
        assert!(path.draw(&model, Format::Svg, "")?.starts_with("<svg"));
        let chain = model.apply(&scheduler, &limits())?;
        assert_eq!(chain.states(), chain.choices());
        read_back(&chain);
        chain.check(
            r#"Pmax=? [ F "deadlock" ]"#,
            &CheckOptions::new().limits(limits()),
        )
    };
    let _ = work().map_err(|it: Error| assert!(!it.to_string().is_empty()));
}

fn read_back(model: &Model) {
    let _ = (model.states() < 12).then(|| model.draw(Format::Svg, "", &limits()));
    for format in [Format::Pexp, Format::Drn, Format::Json, Format::Umb] {
        let Ok(files) = model.export(format, true, &limits()) else {
            continue;
        };
        let read = match format {
            Format::Umb => read_umb(&files[0].1, &mut Default::default(), &budget())
                .map(|it| it.graph.transitions()),
            _ => Model::parse(&String::from_utf8_lossy(&files[0].1), "", &limits())
                .map(|it| it.transitions()),
        };
        match read {
            Ok(transitions) => assert_eq!(transitions, model.transitions(), "{format}"),
            // A fraction may have more digits than a reader takes.
            Err(error) => assert!(
                error.kind() != ErrorKind::Invalid
                    || files[0].1.len() > 5000
                    || format == Format::Umb && error.message().contains("bits"),
                "{format}: {error}"
            ),
        }
    }
}

/// A controller in HOA or AIGER, which is run. As an automaton it is also stepped through and drawn.
pub fn controller(data: &[u8]) {
    if let Ok(mut controller) = Controller::parse("controller", data, &limits()) {
        for byte in data.iter().take(20) {
            let outputs = controller.step(&[0, 1, 2].map(|it| byte >> it & 1 == 1));
            assert!(
                outputs
                    .unwrap_or_default()
                    .is_none_or(|it| it.len() == controller.outputs().len())
            );
        }
    }
    let source = Source::new("automaton", decoded(data));
    for format in [Format::Svg, Format::Dot, Format::Never] {
        let _ = Automaton::convert(&source, format, &limits());
    }
    if let Ok(automaton) = Automaton::from_hoa(&source, data.len().is_multiple_of(2), &limits()) {
        let edges = automaton.successors(automaton.initial_state(), &["a"]);
        assert!(edges.iter().all(|it| it.target() < automaton.states()));
    }
}
