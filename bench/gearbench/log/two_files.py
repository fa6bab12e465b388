"""One log from two files, the first with the input shaft and the second with the output."""

from gearbench.errors import InputError
from gearbench.log.alignment import align
from gearbench.log.raw import RawLog, check_enough
from gearbench.log.resampling import Signal, resample, signals_of


def join_files(first: RawLog, second: RawLog) -> RawLog:
    notes = list(dict.fromkeys(first.notes + second.notes))
    rows = RawLog({}, first.skipped + second.skipped, notes, timed=first.timed or second.timed)
    rows.taken, rows.shafts = second.taken | first.taken, first.shafts | second.shafts
    if not (first.timed and second.timed):
        if len(first) != len(second):
            raise InputError(
                "bad_log",
                f"The files have {len(first):,} and {len(second):,} rows, and without a time in "
                "both they can only be paired row by row. Give --time-column, or trim the longer.",
            )
        rows.values = first.values | second.values if second.timed else second.values | first.values
        rows.notes = [note for note in notes if not rows.timed or "evenly spaced;" not in note]
        rows.notes.append("The two files were paired row by row.")
        return rows

    inputs, outputs = signals_of(first), signals_of(second)
    first.values.clear()  # to make room
    second.values.clear()
    clock = align(inputs["input"], outputs["output"], second.first_stamp_s - first.first_stamp_s)
    moved = {key: Signal(clock.convert(each.time_s), each.values) for key, each in outputs.items()}
    dense = resample(rows, inputs | moved, same_logger=False)
    check_enough(len(rows), "lie in the time that both files cover")
    rows.lag_sd_s = clock.sd_s
    rows.notes.append(f"{clock.words} The {dense} angle was interpolated to the other file's rows.")
    return rows
