use crate::arguments::Plot;
use crate::failure::{ExitStatus, Failure, usage};
use crate::files::{PlotFile, check_not_input};
use crate::output::{Format, print};
use crate::plot::{self, MOST_CURVES, Scale};

pub fn plot(arguments: &Plot) -> Result<ExitStatus, Failure> {
    check_not_input(
        &arguments.output,
        [arguments.results.path.as_path()].into_iter(),
    )?;
    let scales = [arguments.log_x, arguments.log_y].map(Scale::of);
    let file = PlotFile::create("output", &arguments.output, scales)?;
    let mut keys = vec![["x", &arguments.x[..]]];
    keys.extend(arguments.by.as_deref().map(|key| ["by", key]));
    let arranged = arguments.results.arrange(&keys, ["y", &arguments.y])?;
    let curves = arranged.levels[1].len();
    if curves > MOST_CURVES {
        return usage(format!(
            "--by: `{}` has {curves} values, and a picture holds {MOST_CURVES} curves",
            arranged.keys[1]
        ));
    } else if arguments.log_x
        && arranged.levels[0]
            .iter()
            .any(|level| level.number.is_none())
    {
        return usage(format!(
            "--log-x: `{}` has values that are not numbers",
            arranged.keys[0]
        ));
    }
    file.write(|scales| plot::family(&arranged, scales))?;
    print(|out| match arguments.format {
        Format::Text => Ok(()),
        Format::Json => arranged.write_json(out),
        Format::Csv => arranged.write_csv(out),
    })?;
    Ok(ExitStatus::Answered)
}
