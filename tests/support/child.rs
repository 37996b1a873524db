//! Gives a test a process of its own, for environment variables, limits, counts and what it prints.

use std::process::{Command, Output};
use std::{env, thread};

const MARK: &str = "BATON_TEST_CHILD";

/// Whether this is the process that [`output`] started.
pub(crate) fn is_child() -> bool {
    env::var_os(MARK).is_some()
}

/// Runs the calling test again in a new process with these variables. A `prelude` is a shell command that runs first,
/// such as `ulimit`.
pub(crate) fn output(prelude: Option<&str>, variables: &[(&str, &str)]) -> Output {
    let binary = env::current_exe().expect("the test binary");
    let mut command = Command::new(if prelude.is_some() { "sh".as_ref() } else { binary.as_os_str() });
    if let Some(prelude) = prelude {
        command.arg("-c").arg(format!(r#"{prelude} && exec "$0" "$@""#)).arg(&binary);
    }
    command.args(["--exact", thread::current().name().expect("a test's thread has its name"), "--nocapture"]);
    command
        .env_remove("RUST_BACKTRACE")
        .env_remove("BATON_ENGINE")
        .env_remove("BATON_TRACE")
        .env(MARK, "1")
        .envs(variables.iter().copied());
    command.output().expect("the test binary starts")
}

/// The same for a test that must pass there. Returns its standard error.
pub(crate) fn run(prelude: Option<&str>, variables: &[(&str, &str)]) -> String {
    let output = output(prelude, variables);
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert!(output.status.success() && out.contains(" 1 passed"), "{}\n{out}\n{err}", output.status);
    err
}
