//! Polled feeds.

mod faults;
mod mock;
mod records;

use std::process::Command;

use crate::harness::Scratch;

const KEY: &str = "a-key-from-the-environment";

/// `serve --data`, with these feeds: each a name, a URL and any further settings. They are polled ten times a second.
fn serve(scratch: &Scratch, feeds: &[(&str, String, &str)]) -> Command {
    let section = |(name, url, rest): &(&str, String, &str)| {
        format!("[[feeds]]\nname = '{name}'\nurl = '{url}'\ninterval_s = 0.1\n{rest}\n")
    };
    let sections: String = feeds.iter().map(section).collect();
    scratch.write("geocert.toml", format!("devices.trusted = ['warden']\n{sections}"));
    let mut command = scratch.command("serve --data town --config geocert.toml");
    command.env("FEED_KEY", KEY);
    command
}
