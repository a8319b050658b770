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
        series.first_run_ns = series.run_ns.clone();
        series.prepare_ns = vec![if series.contender == "new" { 2e6 } else { 1.0 }];
    }
    let text = section(&results, Section::Sweep);
    assert!(
        text.lines()
            .any(|line| line.starts_with("new") && line.ends_with(" n=10")),
        "{text}"
    );
    let text = section(&results, Section::SweepSpeedup);
    assert!(text.starts_with("engine (warm) n=1 n=10 n=100\n"), "{text}");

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
        both.contains("| engine | here, warm, over old | there, warm, over old |")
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
        "engine (warm) mean A (of 2) mean A, tuning set mean A, held out mean B (of 1) verdict",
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
    let results = with_first_runs();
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
    // All but `memory` in four formats of text, 13 as CSV, and 9 in two formats of picture.
    assert_eq!(shown, 16 * 4 + 13 + 9 * 2);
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

    let marked = presented(Format::Latex, |it| {
        it.latex_caption = Some(r"\emph{5\%}".into())
    });
    assert!(marked.contains("\\caption{\\emph{5\\%}}\n"), "{marked}");

    let bare = presented(Format::Latex, |it| it.bare = true);
    assert!(bare.starts_with("\\begin{tabular}") && bare.ends_with("\\end{tabular}\n"));
    assert_eq!(bare.matches("\\toprule").count(), 1);

    let narrow = presented(Format::Latex, |it| {
        (it.bare, it.width) = (true, Some(240.0))
    });
    assert_eq!(
        narrow.matches("\\toprule\nengine (warm) & ").count(),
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
    let bare = presented(Format::Svg, |it| it.bare = true);
    assert!(!bare.contains("Speed-up") && bare.contains(">warm speed-up over match<"));
    let pdf = presented(Format::Pdf, |it| it.width = Some(200.0));
    assert!(pdf.contains("/MediaBox [0 0 200 "));
}

/// `tail` is lazy: it prepares in a tenth of the time, and its first run pays for that.
fn with_first_runs() -> Results {
    let mut results = fixture();
    let processes = results.builds.iter_mut().flat_map(|it| &mut it.processes);
    for series in processes.flat_map(|it| &mut it.series) {
        let (prepare, first_run) = match &*series.contender {
            "tail" => (100.0, 19_900.0),
            _ => (1000.0, 9000.0),
        };
        (series.prepare_ns, series.first_run_ns) = (vec![prepare], vec![first_run]);
    }
    results
}

#[test]
fn deferred_work_counts_in_every_cold_figure() {
    let results = with_first_runs();
    for (name, row) in [
        (
            Section::Prepare,
            "tail 100 ns 19.9 µs 10.0× (10.0–10.0) 0.500× (0.500–0.500) slower",
        ),
        (
            Section::OneRun,
            "tail 100 ns 19.9 µs 20.0 µs 0.500× (0.500–0.500) slower",
        ),
        (Section::Sweep, "tail 20.0 µs not at these sizes"),
    ] {
        let text = section(&results, name);
        assert!(text.contains(row), "{text}");
        let csv = Report::new([("", &results)])
            .with_sections([name])
            .render(Format::Csv);
        assert!(csv.contains("\nfib,tail,match,20000.0,0.500000,"), "{csv}");
    }
    let cold = Report::new([("", &results)]).with_cold_times(true);
    let text = cold
        .with_sections([Section::Overview])
        .render(Format::Markdown);
    assert!(
        text.contains("engine (cold)") && text.contains("held out"),
        "{text}"
    );
    assert_eq!(text.matches("0.500× (0.500–0.500)").count(), 4, "{text}");
}

#[test]
fn what_needs_no_preparing_has_a_cold_time_and_no_ratio_of_starts() {
    let mut results = with_first_runs();
    let processes = results.builds.iter_mut().flat_map(|it| &mut it.processes);
    let series = processes.flat_map(|it| &mut it.series);
    series
        .filter(|it| it.contender == "wasmi")
        .for_each(|it| it.prepare_ns = vec![1.0]);
    assert!(!section(&results, Section::Prepare).contains("wasmi"));
    assert!(section(&results, Section::OneRun).contains("wasmi 9.00 µs 9.00 µs 1.11×"));
}

#[test]
fn what_has_only_the_other_kind_of_time_is_named() {
    let mut results = with_first_runs();
    let processes = results.builds.iter_mut().flat_map(|it| &mut it.processes);
    for series in processes.flat_map(|it| &mut it.series) {
        series.run_ns.retain(|_| series.workload != "sieve");
        series.first_run_ns.retain(|_| series.contender != "wasmi");
    }
    assert!(whole(&results, Format::Text).contains("only cold times: sieve."));
    let cold = Report::new([("", &results)]).with_cold_times(true);
    assert!(
        cold.render(Format::Text)
            .contains("only warm times: wasmi.")
    );
}

#[test]
fn results_with_no_first_run_say_that_they_cannot_tell() {
    let results = fixture();
    for name in [Section::OneRun, Section::Sweep] {
        let text = section(&results, name);
        assert!(
            text.contains("cannot tell") && !text.contains('×'),
            "{text}"
        );
        for format in [Format::Svg, Format::Csv] {
            let refusal = Report::new([("", &results)])
                .with_sections([name])
                .omissions(format);
            assert!(refusal.unwrap_err().contains("cannot tell"));
        }
    }
    assert!(section(&results, Section::Prepare).contains("cannot tell"));
}

#[test]
fn stored_times_with_no_warm_up_do_not_pass_for_warm() {
    let mut results = fixture();
    let processes = results.builds.iter_mut().flat_map(|it| &mut it.processes);
    processes
        .flat_map(|it| &mut it.series)
        .for_each(|it| it.warmed_up = Some(false));
    let text = vmlab_report::terminal(&results);
    assert!(
        text.contains("unwarmed time") && text.contains("Not warm: 20 of 20"),
        "{text}"
    );
}

#[test]
fn even_a_bare_table_or_chart_says_whether_it_is_warm_or_cold() {
    use Section::*;
    let results = with_first_runs();
    let mut bare = Presentation::default();
    bare.bare = true;
    let sections = [
        Overview,
        Ladder,
        Peers,
        Grid,
        Speedups,
        SweepSpeedup,
        Work,
        Layout,
        Sweep,
        Prepare,
        OneRun,
    ];
    for (name, is_cold) in sections
        .into_iter()
        .flat_map(|it| [(it, false), (it, true)])
    {
        let report = Report::new([("", &results)]).with_sections([name]);
        let report = report
            .with_cold_times(is_cold)
            .with_presentation(bare.clone());
        let is_cold = is_cold || [Sweep, Prepare, OneRun].contains(&name);
        for format in [Format::Markdown, Format::Svg] {
            if report.omissions(format).is_ok() {
                let text = report.render(format);
                let says = (text.contains("cold"), text.contains("warm"));
                assert_eq!(says, (is_cold, !is_cold), "{name:?}: {text}");
            }
        }
    }
}

#[test]
fn a_label_stands_for_its_name_except_in_csv_or_where_it_would_mislead() {
    let mut results = fixture();
    results.contenders[1].label = Some("+calls".into());
    for format in [Format::Markdown, Format::Svg, Format::Latex] {
        let report = Report::new([("", &results)]).with_sections([Section::Overview]);
        let text = report.render(format);
        assert!(
            text.contains("+calls") && !text.contains("tail &") && !text.contains(">tail<"),
            "{text}"
        );
    }
    assert!(vmlab_report::terminal(&results).contains("Labels: +calls is tail\n"));
    assert!(!whole(&results, Format::Csv).contains("+calls"));

    results.contenders[2].label = Some("match".into());
    results.contenders[1].differs_from = Some("absent".into());
    assert!(!vmlab_report::terminal(&results).contains("Labels"));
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
            (Some(100.0), vec![prepare], vec![1.0]);
        series.first_run_ns = vec![run];
    }
    for counts in &mut results.counts {
        counts.peak_bytes = Some(if counts.contender == "tail" {
            3 << 20
        } else {
            2 << 20
        });
    }
    for (name, row) in [
        (Section::Prepare, "tail 100 ns 300 ns 100 ns 0.500×"),
        (Section::OneRun, "tail 100 ns 300 ns 100 ns 500 ns 2.00×"),
        (Section::Memory, "tail 3.00 MiB 1.50×"),
    ] {
        let text = section(&results, name);
        assert!(text.contains(row), "{text}");
    }
}

#[test]
fn the_grid_can_have_workloads_down() {
    let mut presentation = Presentation::default();
    presentation.transpose = true;
    let text = Report::new([("", &fixture())])
        .with_sections([Section::Grid])
        .with_presentation(presentation)
        .render(Format::Markdown);
    assert!(
        text.starts_with("| workload (warm) | match | tail | wasmi |"),
        "{text}"
    );
    assert!(text.contains("| fib | 4.00 µs | 1.41 µs, 2.83× "), "{text}");
}

#[test]
fn the_one_to_pick_changes_where_its_start_up_is_repaid() {
    let mut results = fixture();
    results.retain(|it| it.name == "fib", |_| true);
    let processes = results.builds.iter_mut().flat_map(|it| &mut it.processes);
    for (index, series) in processes.flat_map(|it| &mut it.series).enumerate() {
        // `tail` is ready first, but defers 6 µs.
        let (prepare, deferred, run) = match &*series.contender {
            "match" => (1000.0, 0.0, 4000.0),
            "tail" => (100.0, 6900.0, 1000.0),
            _ => (2000.0, 0.0, 2000.0),
        };
        let run = run + index as f64 * 1e-6;
        (series.prepare_ns, series.run_ns) = (vec![prepare], vec![run]);
        series.first_run_ns = vec![deferred + run];
    }
    // 1 + 4k meets 7 + k at k = 2, and 2 + 2k at k = 0.5, which meets 7 + k at k = 5.
    let text = section(&results, Section::TradeOff);
    for row in [
        "match 1.00 µs 1.00 µs 4.00 µs up to 8.00 µs up to 2.00 µs\n",
        "wasmi 2.00 µs 2.00 µs 2.00 µs 2.00 µs to 20.0 µs\n",
        "tail 100 ns 7.00 µs 1.00 µs from 8.00 µs from 20.0 µs\n",
    ] {
        assert!(text.contains(row), "{text}");
    }
}

#[test]
fn a_command_is_set_beside_whole_processes_and_is_no_point_of_the_trade_off() {
    let mut results = with_first_runs();
    results.contenders[2].command = vec!["wasmi".into()];
    let processes = results.builds.iter_mut().flat_map(|it| &mut it.processes);
    for series in processes.flat_map(|it| &mut it.series) {
        series.process_ns = vec![1e6];
        if series.contender == "wasmi" {
            (series.run_ns, series.prepare_ns, series.first_run_ns) = Default::default();
        }
    }
    let report = Report::new([("", &results)]).with_sections([Section::TradeOff]);
    let svg = report.render(Format::Svg);
    let (points, bars) = svg.split_once("lower left is better").unwrap();
    assert!(
        points.contains(">tail<") && !points.contains(">wasmi<"),
        "{svg}"
    );
    assert!(bars.contains(">wasmi<") && bars.contains(">whole-process speed-up over match<"));
}
