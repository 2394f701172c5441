//! The prompt, in a terminal.

use super::certified_city;
use crate::harness::{Finished, python};

#[test]
fn the_prompt_outlives_an_error_and_recalls_an_earlier_run() {
    let scratch = certified_city();
    let typed = |lines: &[&str]| {
        let mut command = python();
        command.args(["-c", include_str!("prompt.py"), env!("CARGO_BIN_EXE_geocert")]).args(lines);
        command
            .current_dir(scratch.path(""))
            .env("XDG_STATE_HOME", scratch.path("state"))
            .env("TERM", "xterm");
        Finished::of(&mut command).succeeded().stdout
    };
    let screen = typed(&["select nothing;", "select 1111 * count(*)", "from outcomes;"]);
    assert!(screen.contains("error: ") && screen.contains("6666"), "{screen}");
    let up_arrow = "\x1b[A";
    assert!(typed(&[up_arrow]).contains("6666"));
}
