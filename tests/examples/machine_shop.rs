#[path = "../../examples/machine_shop.rs"]
#[expect(dead_code, reason = "its `main`")]
mod example;

use crate::support::for_each_engine;
use baton_sim::prelude::*;

fn run(engine: Engine, command_line: &str) -> SimResult<example::Report> {
    example::simulate(Simulation::builder().engine(engine), command_line.split_whitespace().map(String::from))
}

fn printed(command_line: &'static str) -> String {
    for_each_engine(move |engine| Ok(run(engine, command_line)?.to_string()))
}

fn figures(command_line: &'static str) -> [f64; 8] {
    let text = for_each_engine(move |engine| Ok(format!("{:.17}", run(engine, command_line)?)));
    let figures: Vec<f64> = text.lines().map(|line| line.rsplit(' ').next().unwrap().parse().unwrap()).collect();
    figures.try_into().unwrap()
}

/// Compares with what JavaSim printed. It divides the last figure in integers, and its logarithm can differ from ours
/// in the last bit.
fn assert_matches_javasim(command_line: &'static str, counts: [f64; 3], reals: [f64; 4], mean_jobs: f64) {
    let ours = figures(command_line);
    assert_eq!(ours[..3], counts);
    for (ours, recorded) in ours[3..7].iter().zip(reals) {
        assert!((ours - recorded).abs() <= 1e-9 * recorded, "{ours} is not {recorded}");
    }
    assert_eq!(ours[7].floor(), mean_jobs);
}

#[test]
fn a_shared_generator_matches_javasim() {
    let reals = [150427.60927045534, 143.26438978138603, 0.9411246157933003, 0.0];
    assert_matches_javasim("--generator javasim", [9000.0, 1060.0, 1050.0], reals, 16.0);
}

#[test]
fn a_shared_generator_matches_javasim_with_breaks() {
    let reals = [521709.33337912714, 489.40838028060705, 0.8590215010769175, 0.13500404770265154];
    assert_matches_javasim("--generator javasim --breaks", [10000.0, 1160.0, 1066.0], reals, 56.0);
}

#[test]
fn a_generator_per_stream_matches_javasim() {
    let reals = [8999.394171301727, 8.340495061447383, 0.9999326857001919, 0.0];
    assert_matches_javasim("--generator javasim-per-stream", [9000.0, 1080.0, 1079.0], reals, 1.0);
}

#[test]
fn a_generator_per_stream_matches_javasim_with_breaks() {
    let reals = [704303.3494876423, 681.1444385760564, 0.8656543540357914, 0.13309631111488524];
    assert_matches_javasim("--breaks --generator JavaSimPerStream", [10000.0, 1190.0, 1034.0], reals, 80.0);
}

#[test]
fn by_default_it_prints_the_figures_that_javasim_ships() {
    let plain = "\
Time                  9000
Jobs present          1080
Jobs processed        1079
Total response time   8999.3942
Mean response time    8.3405
Machine working       0.9999
Machine failed        0.0000
Mean number of jobs   1.0000
";
    let with_breaks = "\
Time                  10000
Jobs present          1190
Jobs processed        1034
Total response time   704303.3495
Mean response time    681.1444
Machine working       0.8657
Machine failed        0.1331
Mean number of jobs   80.8097
";
    assert_eq!(printed(""), plain);
    assert_eq!(printed("--breaks"), with_breaks);
}

#[test]
fn independent_streams_build_up_a_queue() {
    let [_, present, processed, .., mean_jobs] = figures("--generator independent");
    assert!(present >= processed && processed >= 1000.0);
    assert!(mean_jobs > 2.0, "at a load of 1, {mean_jobs} jobs are too few");
}

#[test]
fn a_bad_command_line_is_explained() {
    let refusal = |command_line| run(Engine::Threads, command_line).err().expect("a refusal").to_string();
    assert!(refusal("--brakes").starts_with("\"--brakes\" is not an option\nusage: machine_shop"));
    assert!(refusal("--generator").starts_with("usage: machine_shop"));
    assert_eq!(
        refusal("--generator dice"),
        "\"dice\" is not a generator: use `independent`, `javasim` or `javasim-per-stream`"
    );
}
