//! Runs the binary in a scratch folder.

use std::io::Write;
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use serde_json::Value;

pub fn in_repository(path: impl AsRef<Path>) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The text of a file of the repository.
pub fn source(path: impl AsRef<Path>) -> String {
    let path = in_repository(path);
    std::fs::read_to_string(&path).unwrap_or_else(|cause| panic!("{}: {cause}", path.display()))
}

/// A server that scripts/test installs. Without it this says that the test is skipped, which in CI is a failure.
pub fn test_server(name: &str) -> Option<PathBuf> {
    let program = Some(in_repository("target/test-servers/bin").join(name)).filter(|path| path.exists());
    if program.is_none() {
        assert!(std::env::var_os("CI").is_none(), "{name} is not installed");
        announce(&format!("SKIPPED, for want of {name}, which scripts/test installs with micromamba"));
    }
    program
}

pub fn python() -> Command {
    Command::new(std::env::var_os("GEOCERT_TEST_PYTHON").unwrap_or("python3".into()))
}

/// A Python that has these modules. Without one this says that the test is skipped, which in CI is a failure.
pub fn python_with(modules: &str) -> Option<Command> {
    let probe = python().args(["-c", &format!("import {modules}")]).output();
    if !probe.is_ok_and(|output| output.status.success()) {
        assert!(std::env::var_os("CI").is_none(), "Python lacks {modules}");
        announce(&format!("SKIPPED, for want of {modules} in GEOCERT_TEST_PYTHON, which scripts/test sets"));
        return None;
    }
    Some(python())
}

/// A process that ends with the test.
pub struct Background(Child);

impl Background {
    pub fn start(command: &mut Command) -> Self {
        Self(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap())
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// Ports of loopback that were free a moment ago, and all differ.
pub fn free_ports<const N: usize>() -> [u16; N] {
    [(); N].map(|()| TcpListener::bind("127.0.0.1:0").unwrap()).map(|it| it.local_addr().unwrap().port())
}

/// Says something of the running test past the harness's capture, so that the output always has it.
pub fn announce(what: &str) {
    let line = format!("{}: {what}\n", std::thread::current().name().unwrap_or("a test"));
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

/// A temporary working folder for the binary.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    /// Writes records as JSON Lines.
    pub fn write_lines<'a>(&self, name: &str, records: impl IntoIterator<Item = &'a Value>) {
        self.write(name, records.into_iter().map(|record| format!("{record}\n")).collect::<String>());
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The binary with these space-separated arguments, free of the caller's geocert settings.
    /// `GEOCERT_TEST_BINARY` names another, such as an optimised build or an earlier release.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(
            std::env::var_os("GEOCERT_TEST_BINARY").unwrap_or(env!("CARGO_BIN_EXE_geocert").into()),
        );
        command.args(arguments.split_whitespace()).current_dir(self.0.path()).stdin(Stdio::null());
        for (name, _) in
            std::env::vars().filter(|(name, _)| name.starts_with("GEOCERT_") || name.starts_with("AWS_"))
        {
            command.env_remove(name);
        }
        command
    }

    pub fn run(&self, arguments: &str) -> Finished {
        Finished::of(&mut self.command(arguments))
    }
}

/// What a run left behind.
#[derive(Debug)]
pub struct Finished {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { status: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    #[track_caller]
    pub fn succeeded(self) -> Self {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self
    }

    /// Asserts the exit status, and that the message holds these words.
    #[track_caller]
    pub fn failed(self, status: i32, words: &str) {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        assert!(self.stderr.contains(words), "{words:?} is not in: {}", self.stderr);
    }

    /// The JSON Lines of a successful run.
    #[track_caller]
    pub fn records(self) -> Vec<Value> {
        json_lines(&self.succeeded().stdout)
    }
}

pub fn json_lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}
