"""Summarise a series of rates, and test it for normality, ARCH effects and a unit root."""

import argparse

from ratevol.cli import modelling, output, reading


def configure(parser: argparse.ArgumentParser) -> None:
    reading.add_file(parser)
    add = parser.add_argument_group("the tests").add_argument
    add("--lags", metavar="K", type=int, default=10, help="of Ljung-Box and ARCH-LM (default: 10)")
    add("--unit-root-lags", metavar="K", type=int, help="(default: by the modified AIC)")
    add(
        "--simulations",
        metavar="N",
        type=int,
        default=1000,
        help="for the critical values of Seo's test; 0 leaves it out (default: 1000)",
    )
    add("--seed", type=int, default=0, help="of those simulations (default: 0)")
    add("--jobs", metavar="N", type=int, help="threads for them; -1 is every core")
    add("--shift", type=float, default=0.0, help="describe the rate plus this")
    add("--tick", type=modelling.value, default="auto", help="the quotes' step (default: auto)")
    output.add_plot_flag(output.add_flags(parser, "the table of tests"), "the rate and its changes")
    reading.add_flags(parser)


def run(args: argparse.Namespace) -> int:
    from ratevol import diagnostics
    from ratevol.core import checks
    from ratevol.core.data.sample import Sample
    from ratevol.core.reporting.summary import printable

    output.check_targets([args.file], [args.output, output.check_plot(args)])
    tick = checks.word_or_number("tick", args.tick, ("auto",), least=0)
    rates = reading.read(args, args.file) + checks.number("shift", args.shift)
    moments = diagnostics.describe(rates)
    tests = diagnostics.screen(
        rates,
        lags=args.lags,
        unit_root_lags=args.unit_root_lags,
        simulations=args.simulations,
        rng=args.seed,
        n_jobs=args.jobs,
    )
    output.plot(args, "series", rates)
    output.write(tests, args)
    sample = Sample.of(rates)
    step = sample.tick if isinstance(tick, str) else tick
    unchanged = float((sample.unchanged | (abs(sample.changes) < step / 2)).mean())
    if args.json:
        output.print_json(
            {
                "series": rates.name,
                "first": rates.index[0],
                "last": rates.index[-1],
                "dt": sample.dt,
                "tick": step or None,
                "unchanged": unchanged,
                "statistics": dict(moments.items()),
                "tests": tests,
            }
        )
        return 0

    facts = [f"{len(rates):,} rates", f"{sample.where(0)} to {sample.where(-1)}"]
    facts += [f"{1 / sample.dt:.4g} a year"] if sample.dt else []
    facts += [f"quoted in steps of {step:g}", f"{unchanged:.0%} unchanged"] if step else []
    print(f"{printable(sample.name)}: " if sample.name else "", ", ".join(facts), "\n", sep="")
    print(moments.to_string(float_format="{:.6g}".format), "\n", sep="")
    notes = tests.pop("note").to_dict() if "note" in tests else {}
    tests["pvalue"] = tests["pvalue"].round(4)
    print(tests.rename_axis(None).to_string(float_format="{:.6g}".format, na_rep=""))
    print("\nA unit root is rejected where the statistic is below its critical value.")
    for name, note in notes.items():
        if note:
            print(f"{name}: {note}")
    return 0
