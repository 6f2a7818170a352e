//! All that the tool prints: lines of text or of JSON, and a terminal's progress bar.

use std::fmt::Write as _;
use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use serde_json::{Value, json};

const BAR: &str = "{wide_msg} {bar:25} {percent:>3}% of {decimal_total_bytes}";

pub struct Report {
    is_json: bool,
    /// Whether standard output carries a file or a capture, so that all else goes to standard error.
    is_stdout_taken: bool,
    /// It draws only on a terminal.
    bar: ProgressBar,
}

impl Report {
    pub fn new(is_json: bool, is_stdout_taken: bool) -> Self {
        let target =
            if is_json { ProgressDrawTarget::hidden() } else { ProgressDrawTarget::stderr() };
        let style = ProgressStyle::with_template(BAR).expect("the template is valid");
        Self {
            is_json,
            is_stdout_taken,
            bar: ProgressBar::with_draw_target(None, target).with_style(style),
        }
    }

    /// A result. It goes to standard output.
    pub fn result(&self, text: &str, json: Value) {
        self.results(&[text.into()], json);
    }

    /// A result that takes any number of lines as text.
    pub fn results(&self, lines: &[String], json: Value) {
        self.print(lines, json, self.is_stdout_taken);
    }

    /// Something that went wrong, or that is no result. As text, it goes to standard error.
    pub fn remark(&self, text: &str, json: Value) {
        self.print(&[text.into()], json, self.is_stdout_taken || !self.is_json);
    }

    pub fn warning(&self, message: &str) {
        self.remark(
            &format!("warning: {message}"),
            json!({"event": "warning", "message": message}),
        );
    }

    /// It is text on standard error even with `--json`, which also gets an object.
    pub fn error(&self, message: &str) {
        if self.is_json {
            self.results(&[], json!({"event": "error", "message": message}));
        }
        if !(self.is_json && self.is_stdout_taken) {
            self.write(&format!("error: {}\n", as_text(message)), true);
        }
    }

    fn print(&self, lines: &[String], json: Value, is_stderr: bool) {
        let text = match self.is_json {
            true => as_json(&json) + "\n",
            false => lines.iter().map(|line| as_text(line) + "\n").collect(),
        };
        self.write(&text, is_stderr);
    }

    /// A reader that has gone away is no reason to stop a transfer.
    fn write(&self, text: &str, is_stderr: bool) {
        let mut out: Box<dyn Write> =
            if is_stderr { Box::new(io::stderr()) } else { Box::new(io::stdout()) };
        _ = self.bar.suspend(|| out.write_all(text.as_bytes()));
    }

    pub fn shows_progress(&self) -> bool {
        !self.bar.is_hidden()
    }

    /// `done` and `total` are bytes.
    pub fn progress(&self, what: &str, done: u64, total: u64) {
        if self.shows_progress() {
            if self.bar.is_finished() {
                self.bar.reset();
            }
            self.bar.update(|state| {
                state.set_len(total);
                state.set_pos(done);
            });
            self.bar.set_message(as_text(what));
        }
    }

    pub fn end_progress(&self) {
        self.bar.finish_and_clear();
    }
}

/// Whether a terminal would act on a character, or reorder the text around it. Names come from anyone.
fn is_active(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61C}' | '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

fn escape_active(text: &str, escape: impl Fn(&mut String, char)) -> String {
    let mut safe = String::with_capacity(text.len());
    text.chars().for_each(|c| if is_active(c) { escape(&mut safe, c) } else { safe.push(c) });
    safe
}

fn as_text(text: &str) -> String {
    escape_active(text, |safe, c| safe.extend(c.escape_default()))
}

fn as_json(value: &Value) -> String {
    escape_active(&value.to_string(), |safe, c| _ = write!(safe, "\\u{:04x}", u32::from(c)))
}
