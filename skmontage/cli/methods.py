"""The flags of the selectors."""

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import Any

from skmontage import Constraints, ElectrodeSelector, SubsetSelector
from skmontage.cli.arguments import UsageError, flag, given, number, pair, positive, several, whole
from skmontage.criteria import RenyiInformation
from skmontage.selectors.base import set_known

_CONSTRAINTS = ("budget", "symmetric", "region_min", "region_max", "min_distance")
MIP_OPTIONS = ("coverage", "usefulness", "max_asymmetry", "solver")
_OPTIONS = (
    *("n_channels", "include", "exclude", "max_channels", "tol", "time_limit", *MIP_OPTIONS),
    *("strategy", "max_subsets", "max_fits", "n_finalists", "checkpoint", "scheduler"),
)


def add_constraint_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("constraints").add_argument
    add("--include", **several(str, "NAME"), help="always keep these channels")
    add("--exclude", **several(str, "NAME"), help="never keep these channels")
    add(
        "--costs",
        **several(_cost, "NAME=COST", dict),
        help="placement costs, or uniform (default: those of --montage, or else 1.5 at "
        "frontopolar, temporal and mastoid sites and 1 elsewhere)",
    )
    add("--budget", type=number, metavar="COST", help="the most that the montage may cost")
    add("--symmetric", action="store_const", const=True, help="keep mirror pairs whole")
    counts = several(pair(whole(0)), "REGION=N", dict)
    add("--region-min", **counts, help="the fewest channels in a region, as occipital=2")
    add("--region-max", **counts, help="the most channels in a region")
    add("--min-distance", type=number, metavar="METRES", help="between any two kept channels")


def add_mip_arguments(parser: ArgumentParser) -> Any:
    """Add the integer program's options, and return the way to add more beside them."""
    add = parser.add_argument_group("the integer program (mip)").add_argument
    add("--coverage", choices=["total", "per_sample"], help="what alpha bounds (default: total)")
    add("--usefulness", choices=["logistic", "separability"], help="default: logistic")
    add("--max-asymmetry", type=whole(0), metavar="N", help="the most one-sided mirror pairs")
    add("--solver", type=str.upper, choices=["SCIP", "HIGHS"], help="default: SCIP")
    return add


def add_wiring_arguments(add: Any, **wiring: Any) -> None:
    """Add the options that go with --n-electrodes. `wiring` says how many --wiring takes."""
    add(
        "--wiring",
        **wiring,
        help="for --n-electrodes: choose (default), an electrode, recorded, average or bipolar",
    )
    add("--max-length", type=positive, metavar="METRES", help="between a channel's two electrodes")


def wiring_method(n_electrodes: int, wiring: str, max_length: float | None) -> Any:
    """An `ElectrodeSelector`, for `build_selectors` to make."""
    reference = None if wiring == "recorded" else wiring
    return partial(
        ElectrodeSelector, n_electrodes=n_electrodes, reference=reference, max_length=max_length
    )


def build_selectors(classes: dict[str, Any], args: Namespace) -> dict[str, Any]:
    """Selectors with the options given.

    All must obey any constraint, and at least one must take each other option.
    """
    options = given(args, *_OPTIONS)
    limits = given(args, *_CONSTRAINTS)
    selectors = {name: kind() for name, kind in classes.items()}
    if "mutual-info" in selectors and (limits or given(args, "max_channels", "tol")):
        selectors["mutual-info"] = SubsetSelector(
            RenyiInformation(random_state=args.seed), search="forward"
        )
    takes = {name: set(selector.get_params()) for name, selector in selectors.items()}
    stray = set(options).difference(*takes.values())
    if stray:
        raise UsageError(f"{flag(min(stray))} does not apply to {' or '.join(classes)}.")
    for name, parameters in takes.items():
        if limits and "constraints" not in parameters:
            raise UsageError(f"{name} cannot obey {flag(min(limits))}. Use another method.")
    options |= {"costs": _read_costs(args.costs), "random_state": args.seed}
    options["constraints"] = Constraints(**limits) if limits else None
    return {name: set_known(selector, **options) for name, selector in selectors.items()}


def _read_costs(costs: dict[str, float] | None) -> str | dict[str, float]:
    if not costs:
        return "auto"
    if "uniform" in costs and len(costs) > 1:
        raise UsageError("--costs is either uniform or a list of NAME=COST, not both.")
    return "uniform" if "uniform" in costs else costs


def _cost(text: str) -> tuple[str, float]:
    return (text, 1.0) if text == "uniform" else pair(number)(text)
