//! Every format and section, on synthetic results whose truth is known.

use clap::ValueEnum;
use vmlab_measure::Results;
use vmlab_report::{Format, Presentation, Report, Section};

#[path = "../../measure/tests/results/synthetic.rs"]
mod synthetic;

use crate::synthetic::{FIXTURE, MODEL, Model, fixture};

fn whole(results: &Results, format: Format) -> String {
    Report::new([("file", results)]).render(format)
}

/// A section for a terminal, with single spaces between its cells.
fn section(results: &Results, section: Section) -> String {
    let text = Report::new([("file", results)])
        .with_sections([section])
        .render(Format::Text);
    text.lines()
        .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ") + "\n")
        .collect()
}

#[test]
fn every_format_carries_its_provenance_and_its_cautions() {
    let mut results = fixture();
    results.partial = true;
    // A PDF has the same figures as an SVG, but its text is in glyphs.
    for &format in Format::value_variants()
        .iter()
        .filter(|&&it| it != Format::Pdf)
    {
        let text = whole(&results, format).to_lowercase();
        for fact in [
            "example cpu",
            "0123456789",
            "1.95.0",
            "2026-01-01",
            "partial",
        ] {
            assert!(text.contains(fact), "{format:?} lacks {fact}");
        }
    }
}

#[test]
fn csv_has_a_row_for_each_workload_and_engine() {
    let text = whole(&fixture(), Format::Csv);
    let rows: Vec<Vec<&str>> = text
        .lines()
        .map(|line| line.split(',').take(9).collect())
        .collect();
    assert_eq!(
        rows[0].join(","),
        "workload,engine,baseline,median_ns,speedup,ci_low,ci_high,significant,status"
    );
    assert_eq!(rows.len(), 1 + 2 * 4);
    assert_eq!(
        rows[1].join(","),
        "fib,match,match,4000.0,1.000000,1.000000,1.000000,false,timed"
    );
    assert_eq!(rows[2][3..5], ["1414.2", "2.828427"]);
    assert_eq!(rows[7].join(","), "sieve,wasmi,match,,,,,false,skipped");
}

#[test]
fn names_stay_text() {
    let name = serde_json::to_string("=1+1 <script>&\"|*_$%#\\input{x}\u{1b}[2J\n漢").unwrap();
    let json = FIXTURE
        .replace("\"tail\"", &name)
        .replace("\"fib\"", &name)
        .replace("\"Example CPU\"", &name);
    let results = Results::from_json(json.as_bytes()).unwrap();
    for (format, escaped) in [
        (
            Format::Markdown,
            r#"=1+1 &lt;script&gt;&amp;"\|\*\_\$%#\\input{x}"#,
        ),
        (Format::Csv, r#""'=1+1 <script>&""|"#),
        (
            Format::Latex,
            r"\textbar{}{*}\_\$\%\#\textbackslash{}input\{x\}",
        ),
        (Format::Svg, "&lt;script&gt;&amp;&quot;"),
        (Format::Html, "&lt;script&gt;&amp;&quot;"),
        (Format::Text, r"\u{1b}[2J\n漢"),
    ] {
        let text = whole(&results, format);
        assert!(text.contains(escaped), "{format:?}: {text}");
        assert!(!text.contains('\u{1b}'));
        assert!(matches!(format, Format::Csv | Format::Text) || !text.contains("<script"));
    }
    assert!(whole(&results, Format::Latex).is_ascii());
}

#[test]
fn markdown_makes_no_link_of_a_name() {
    let json = FIXTURE.replace("\"tail\"", "\"https://www.example.org\"");
    let text = whole(
        &Results::from_json(json.as_bytes()).unwrap(),
        Format::Markdown,
    );
    assert!(
        text.contains(r"https\://www\.example.org") && !text.contains("s://"),
        "{text}"
    );
}

#[test]
fn the_ladder_compares_neighbours_and_peers_meet_on_what_both_run() {
    let ladder = section(&fixture(), Section::Ladder);
    // √8 on fib and 2 on sieve, which is held out.
    assert!(
        ladder.contains("tail match 2.38× ") && ladder.contains(" 2.00× (2.00–2.00)"),
        "{ladder}"
    );
    let peers = section(&fixture(), Section::Peers);
    assert!(
        peers.contains("sieve (held out) –\n") && peers.contains("geometric mean 1.41× "),
        "{peers}"
    );
    assert!(section(&fixture(), Section::Prepare).contains("tail 400 ns 0.250×"));
    assert!(section(&fixture(), Section::Work).contains("tail -50% +300% 2.38×"));
}

#[test]
fn a_sweep_shows_where_preparing_pays() {
    let mut results = Model {
        ratio: 2.0,
        workloads: 3,
        machine_noise: 0.0,
        ..MODEL
    }
    .draw(1);
    for (workload, size) in results.workloads.iter_mut().zip([1, 10, 100]) {
        (workload.size, workload.sweep) = (Some(size), Some("loop".into()));
    }
    for series in results.builds[0]
        .processes
        .iter_mut()
        .flat_map(|process| &mut process.series)
    {
        let size = 10_f64.powi(series.workload[1..].parse().unwrap());
        series.run_ns.iter_mut().for_each(|time| *time *= size);
        series.prepare_ns = vec![if series.contender == "new" { 2e6 } else { 1.0 }];
    }
    let text = section(&results, Section::Sweep);
    assert!(
        text.lines()
            .any(|line| line.starts_with("new") && line.ends_with(" n=10")),
        "{text}"
    );
    let text = section(&results, Section::SweepSpeedup);
    assert!(text.starts_with("engine n=1 n=10 n=100\n"), "{text}");

    // Only the chart that draws intervals speaks of them.
    for (section, has_intervals) in [(Section::Sweep, false), (Section::SweepSpeedup, true)] {
        let report = Report::new([("", &results)]).with_sections([section]);
        assert_eq!(report.render(Format::Svg).contains("95%"), has_intervals);
    }
}

#[test]
fn machines_stand_side_by_side() {
    let (here, mut there) = (
        Model {
            ratio: 2.0,
            process_noise: 0.0,
            ..MODEL
        },
        Model {
            ratio: 30.0,
            ..MODEL
        }
        .draw(2),
    );
    there.machine.cpu = "Other CPU".into();
    let here = here.draw(1);
    let both = Report::new([("here", &here), ("there", &there)]).render(Format::Markdown);
    for alone in [&here, &there] {
        let table = Report::new([("", alone)])
            .with_sections([Section::Speedups])
            .render(Format::Markdown);
        assert!(both.contains(&table), "{both}");
    }
    assert!(
        both.contains("| engine | here, over old | there, over old |")
            && both.contains("## there: Other CPU")
    );
}

#[test]
fn the_terminal_says_what_was_not_found_and_what_was_not_timed() {
    let mut same = MODEL.draw(1);
    same.floor = 0.05;
    let text = vmlab_report::terminal(&same);
    assert!(
        text.contains("no significant difference") && text.contains("No hardware counters"),
        "{text}"
    );
    let text = vmlab_report::terminal(&fixture());
    assert!(
        text.contains("(missing): lua: not on PATH") && text.contains("4.00 ns"),
        "{text}"
    );
}

#[test]
fn a_mean_covers_the_same_workloads_in_every_row() {
    // wasmi ran fib, and not sieve.
    let overview = section(&fixture(), Section::Overview);
    for part in [
        "engine mean A (of 2) mean A, tuning set mean A, held out mean B (of 1) verdict",
        "wasmi – 2.00×",
        "A covers fib, sieve. B covers fib.",
    ] {
        assert!(overview.contains(part), "{part} in {overview}");
    }
}

#[test]
fn a_rung_goes_by_what_it_adds() {
    let json = FIXTURE.replace("\"tail\"", "\"match+tail\"");
    let results = Results::from_json(json.as_bytes()).unwrap();
    assert!(section(&results, Section::Ladder).contains("\n+tail match 2.38×"));
    assert!(whole(&results, Format::Svg).contains(">+tail over match<"));
}

#[test]
fn every_section_in_every_format_has_content_or_a_reason() {
    let results = fixture();
    let mut shown = 0;
    for &section in Section::value_variants() {
        for &format in Format::value_variants() {
            let report = Report::new([("", &results)]).with_sections([section]);
            if let Err(reason) = report.omissions(format) {
                let name = section.to_possible_value().unwrap();
                assert!(reason.contains(name.get_name()), "{reason}");
                continue;
            }
            let text = report.render(format);
            let has_content = match format {
                Format::Svg => text.contains("<polygon"),
                Format::Pdf => text.contains("/Type /Page\n") && text.contains("/FontFile2"),
                Format::Csv => text.lines().count() > 1,
                _ => text.contains("match") || text.contains("wasmi"),
            };
            assert!(has_content, "{section:?} as {format:?}: {text}");
            shown += 1;
        }
    }
    // All but `memory` in four formats of text, 12 as CSV, and 8 in two formats of picture.
    assert_eq!(shown, 15 * 4 + 12 + 8 * 2);
}

#[test]
fn the_csv_of_a_section_has_that_sections_figures() {
    let results = fixture();
    let report = Report::new([("", &results)]).with_sections([Section::Peers]);
    let csv = report.render(Format::Csv);
    assert!(
        csv.contains("\ngeometric mean,tail,wasmi,1414.2,1.414214,"),
        "{csv}"
    );
}

fn presented(format: Format, change: impl FnOnce(&mut Presentation)) -> String {
    let mut presentation = Presentation::default();
    change(&mut presentation);
    Report::new([("", &fixture())])
        .with_sections([Section::Overview])
        .with_presentation(presentation)
        .render(format)
}

#[test]
fn latex_is_a_float_or_a_bare_tabular() {
    let float = presented(Format::Latex, |it| {
        (it.caption, it.label) = (Some("5% & more".into()), Some("tab:a_b".into()));
    });
    assert!(
        float.contains("\\caption{5\\% \\& more}\n\\label{tab:a_b}\n"),
        "{float}"
    );
    assert!(float.find("A covers") < float.find("\\end{table*}"));

    let bare = presented(Format::Latex, |it| it.bare = true);
    assert!(bare.starts_with("\\begin{tabular}") && bare.ends_with("\\end{tabular}\n"));
    assert_eq!(bare.matches("\\toprule").count(), 1);

    let narrow = presented(Format::Latex, |it| {
        (it.bare, it.width) = (true, Some(240.0))
    });
    assert_eq!(
        narrow.matches("\\toprule\nengine & ").count(),
        3,
        "{narrow}"
    );
}

/// The speed-ups of `results` as floats of a column's width.
fn latex_speedups(results: &Results) -> String {
    let mut presentation = Presentation::default();
    (presentation.caption, presentation.width) = (Some("All".into()), Some(240.0));
    Report::new([("", results)])
        .with_sections([Section::Speedups])
        .with_presentation(presentation)
        .render(Format::Latex)
}

#[test]
fn latex_breaks_a_long_name_before_a_plus_and_keeps_all_of_it() {
    let name = "register-tail+fuse+types+cache+select+hoist+narrow+lazy";
    let json = FIXTURE.replace("\"tail\"", &format!("\"{name}\""));
    let text = latex_speedups(&Results::from_json(json.as_bytes()).unwrap());
    let engines = text.lines().filter_map(|line| line.split(" & ").nth(1));
    let engines: Vec<&str> = engines.collect();
    assert!(engines.iter().all(|it| it.len() < 36), "{text}");
    assert!(
        engines.iter().any(|it| it.starts_with("\\quad +")),
        "{text}"
    );
    assert!(engines.concat().replace("\\quad ", "").contains(name));
}

#[test]
fn latex_cuts_a_long_table_and_lets_few_floats_wait() {
    let model = Model {
        workloads: 300,
        processes: 2,
        ..MODEL
    };
    let text = latex_speedups(&model.draw(1));
    let floats = |text: &str| text.matches("\\begin{table").count();
    assert!(floats(&text) > 16);
    assert!(text.split("\\clearpage").all(|it| floats(it) <= 16));
    for part in text.split("\\midrule\n").skip(1) {
        let lines = part.lines().take_while(|&it| it != "\\bottomrule");
        assert!(lines.count() <= 48, "{part}");
    }
    assert!(text.contains("\nw299 & new & "));
}

#[test]
fn a_chart_takes_a_width_and_can_lose_its_footer() {
    let svg = presented(Format::Svg, |it| {
        (it.no_footer, it.width) = (true, Some(200.0))
    });
    assert!(svg.contains(r#"width="200pt""#) && svg.contains(">Speed-up over match"));
    assert!(!svg.contains("Example CPU"));
    assert!(!presented(Format::Svg, |it| it.bare = true).contains("Speed-up"));
    let pdf = presented(Format::Pdf, |it| it.width = Some(200.0));
    assert!(pdf.contains("/MediaBox [0 0 200 "));
}

#[test]
fn times_to_start_say_when_a_warm_up_could_have_hidden_work() {
    for warmed_up in [true, false] {
        let mut results = fixture();
        let processes = results.builds.iter_mut().flat_map(|it| &mut it.processes);
        for series in processes.flat_map(|it| &mut it.series) {
            series.warmed_up = Some(warmed_up);
        }
        for name in [Section::Prepare, Section::OneRun, Section::Sweep] {
            let text = section(&results, name);
            assert_eq!(text.contains("during its first run"), warmed_up, "{text}");
        }
    }
}

#[test]
fn starting_and_memory_are_set_against_the_baselines() {
    let mut results = fixture();
    results.retain(|it| it.name == "fib", |it| it.name == "tail");
    let processes = results.builds.iter_mut().flat_map(|it| &mut it.processes);
    for series in processes.flat_map(|it| &mut it.series) {
        let (prepare, run) = if series.contender == "tail" {
            (300.0, 100.0)
        } else {
            (100.0, 800.0)
        };
        (series.load_ns, series.prepare_ns, series.run_ns) =
            (Some(100.0), vec![prepare], vec![run]);
    }
    for counts in &mut results.counts {
        counts.peak_bytes = Some(if counts.contender == "tail" {
            3 << 20
        } else {
            2 << 20
        });
    }
    for (name, row) in [
        (Section::Prepare, "tail 300 ns 400 ns 0.500×"),
        (Section::OneRun, "tail 100 ns 500 ns 2.00×"),
        (Section::Memory, "tail 3.00 MiB 1.50×"),
    ] {
        let text = section(&results, name);
        assert!(text.contains(row), "{text}");
    }
}
