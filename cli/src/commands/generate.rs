//! `raptor-fec generate`: the manual page and the completions.

use std::io::{self, Write};

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

use crate::Error;
use crate::args::{Cli, Generated};

pub fn run(what: Generated) -> Result<bool, Error> {
    let mut text = Vec::new();
    let mut complete = |shell: Shell| {
        clap_complete::generate(shell, &mut Cli::command(), "raptor-fec", &mut text);
        Ok(())
    };
    let made = match what {
        Generated::Bash => complete(Shell::Bash),
        Generated::Fish => complete(Shell::Fish),
        Generated::Zsh => complete(Shell::Zsh),
        Generated::Powershell => complete(Shell::PowerShell),
        Generated::Man => manual_page(&mut text),
    };
    made.and_then(|()| io::stdout().write_all(&text))
        .map_err(|error| Error::Failed(error.to_string()))?;
    Ok(true)
}

/// One page, with a section for each command.
fn manual_page(out: &mut Vec<u8>) -> io::Result<()> {
    let mut cli = Cli::command().disable_help_subcommand(true);
    cli.build();
    let page = Man::new(cli.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    page.render_description_section(out)?;
    for command in cli.get_subcommands() {
        let page = Man::new(command.clone());
        let mut sections = Vec::new();
        page.render_synopsis_section(&mut sections)?;
        page.render_description_section(&mut sections)?;
        page.render_options_section(&mut sections)?;
        writeln!(out, ".SH {}", command.get_name().to_uppercase())?;
        for line in String::from_utf8_lossy(&sections).lines() {
            writeln!(out, "{}", if line.starts_with(".SH") { ".PP" } else { line })?;
        }
    }
    let mut notes = Vec::new();
    page.render_extra_section(&mut notes)?;
    out.write_all(String::from_utf8_lossy(&notes).replace(".SH EXTRA", ".SH NOTES").as_bytes())
}
