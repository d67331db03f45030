"""``hgsmc commission``."""

import argparse
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext
from pathlib import Path

import numpy as np

from hgsmc_ros.arrays import Array
from hgsmc_ros.cli import commission_report as report
from hgsmc_ros.cli.options import add_model_options, of_kind, overrides
from hgsmc_ros.cli.output import Output, add_output_options, as_json, progress_bar, unused, write
from hgsmc_ros.commissioning.envelope import SPAN, Envelope
from hgsmc_ros.commissioning.fitting import MEASURED, fit_all
from hgsmc_ros.commissioning.job import INTERRUPTED, Commissioning
from hgsmc_ros.commissioning.prerequisites import check_strength
from hgsmc_ros.commissioning.procedure import moving_time
from hgsmc_ros.commissioning.result import Result
from hgsmc_ros.commissioning.stored import read_bag, write_bag
from hgsmc_ros.commissioning.sweep import STRONGEST, Chirp
from hgsmc_ros.configuration.rehearsal import refuse_rehearsal
from hgsmc_ros.configuration.roles import given_to_controller, sim_time_entries
from hgsmc_ros.control.tuning import LINEAR, usual_delay
from hgsmc_ros.errors import HgsmcError, InputError
from hgsmc_ros.files import locate
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.model.drives import KINDS, RIGID
from hgsmc_ros.parameters.given import Given
from hgsmc_ros.parameters.kinds import Flag
from hgsmc_ros.parameters.section import checked
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.plant import Plant
from hgsmc_ros.sim.scenario import rehearsal_scenario
from hgsmc_ros.supervision.settings import ControllerSettings
from hgsmc_ros.tables import format_table, number

_OF_REAL_ARM, _OF_REHEARSAL = "results/commission", "results/rehearsal"
_FILE, _BAG = "arm.yaml", "bag"
_REPORTS = "report.html", "report.json"
_HELD = """
The watchdog holds the arm. Switch to another controller, and then press Ctrl-C. Without that, only
the torque that bears its weight stays applied."""
_FLAGS = "drives", "period", "xacro_args", "hardware_compensates_gravity"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("urdf", nargs="?", metavar="URDF", help="URDF or xacro file")
    parser.add_argument("--urdf", dest="urdf_option", metavar="URDF", help="the same")
    parser.add_argument("--drives", choices=(*KINDS, RIGID), help="the kind of drives")
    parser.add_argument(
        "--hardware-compensates-gravity",
        metavar="BOOL",
        help="true if zero torque floats the arm, false if it drops it",
    )
    add_model_options(parser)
    parser.add_argument("--xacro-args", nargs="+", metavar="NAME:=VALUE", help="for a xacro file")
    parser.add_argument("--period", metavar="S", help="time between joint states (measured)")
    parser.add_argument(
        "--span", type=of_kind(SPAN), default=0.5, metavar="RAD",
        help="how far each joint may go from where it is (0.5)",
    )  # fmt: skip
    parser.add_argument("--namespace", default="/", help="that of the arm's topics")
    parser.add_argument(
        "--switch-controllers", action="store_true",
        help="take the arm from the controller that has it, and give it back at the end",
    )  # fmt: skip
    parser.add_argument("--yes", action="store_true", help="do not ask, and do not wait at the end")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--simulate", action="store_true", help="rehearse on a simulated arm")
    source.add_argument("--refit", type=Path, metavar="BAG", help="fit an earlier recording again")
    add_output_options(parser, "DIR", f"{_OF_REAL_ARM} or {_OF_REHEARSAL}")


def run(arguments: argparse.Namespace) -> None:
    """Commission the arm, a simulated one, or a recording of one."""
    if arguments.urdf and arguments.urdf_option:
        raise InputError(f"give one URDF, not {arguments.urdf} and {arguments.urdf_option}")
    arguments.urdf = arguments.urdf or arguments.urdf_option
    if arguments.refit:
        result = _refit(arguments)
        output = Output(arguments, _default_folder(result.chosen.settings), _FILE, *_REPORTS)
        with output.writing() if output.wanted else nullcontext() as folder:
            _write(result, folder, output.path)
        output.show(report.as_text(result), report.as_json(result))
        return
    given = given_to_controller(arguments.config, arguments.urdf, overrides(arguments, *_FLAGS))
    with given.blamed():
        settings = ControllerSettings().updated(given.values())
        if arguments.simulate or _on_sim_time(arguments):
            settings = settings.updated({"rehearsal": True})
        else:
            refuse_rehearsal(settings, simulated=False)
        needed = ["drives", *["hardware_compensates_gravity"] * (not arguments.simulate)]
        for name in (name for name in needed if name not in given.values()):
            raise InputError(f"{name} has no default here: pass --{name.replace('_', '-')}")
        arm = Arm(settings.arm)
    if not arguments.simulate:  # What moved a real arm is always kept.
        arguments.out = arguments.out or unused(Path(_default_folder(settings)))
    output = Output(arguments, _default_folder(settings), _FILE, *_REPORTS, _BAG)
    for caution in arm.cautions + _superseded(given):
        print(caution, file=sys.stderr)
    (_rehearse if arguments.simulate else _on_real_arm)(arguments, given, settings, arm, output)


def _default_folder(settings: ControllerSettings) -> str:
    return _OF_REHEARSAL if settings.node.rehearsal else _OF_REAL_ARM


def _on_sim_time(arguments: argparse.Namespace) -> bool:
    """Whether the arm on the topics is another simulator's, such as Gazebo's."""
    entries = sim_time_entries(arguments.config, overrides(arguments))
    return bool(entries) and checked("use_sim_time", Flag(), entries[-1].value)


def _superseded(given: Given) -> list[str]:
    names = ", ".join(name for name in given.values() if name in MEASURED)
    return [f"What is measured or chosen will take the place of the given {names}."] * bool(names)


def _refit(arguments: argparse.Namespace) -> Result:
    if arguments.config:
        raise InputError("--refit takes its parameters from the bag; change some with --set")
    recording, cautious = read_bag(arguments.refit)
    changes = overrides(arguments, *_FLAGS)
    if arguments.urdf:
        changes |= {"urdf": str(locate(arguments.urdf).resolve()), "robot_description": ""}
    settings = cautious.settings.updated(changes)
    if cautious.settings.node.rehearsal and not settings.node.rehearsal:
        raise InputError(
            f"rehearsal: cannot be false, since {arguments.refit} is of a simulated arm"
        )
    if (arm := Arm(settings.arm)).joints != cautious.arm.joints:
        raise InputError(f"the recording is of {', '.join(cautious.arm.joints)}")
    found = fit_all(recording, cautious._replace(settings=settings, arm=arm))
    if not found.candidates:
        raise HgsmcError(found.notes[0])
    return Result(found, found.candidates[0], [])


def _rehearse(
    arguments: argparse.Namespace,
    given: Given,
    settings: ControllerSettings,
    arm: Arm,
    output: Output,
) -> None:
    if assumed := settings.loop.hardware_compensates_gravity is None:
        settings = settings.updated({"hardware_compensates_gravity": False})
    job = Commissioning(arm, span=arguments.span, wait=True, settings=settings)
    if assumed:
        job.notes.append("hardware_compensates_gravity was not given, so false was simulated.")
    typed = overrides(arguments, *_FLAGS)
    typed |= {"delay": given.values().get("delay", usual_delay(settings.loop.period))}
    # With its gains given, loading the experiment need not search for any.
    typed |= {f"gains.{name}": getattr(job.cautious.settings.gains, name) for name in LINEAR}
    plant = Plant(
        Experiment.load(arguments.config, arguments.urdf, typed, rehearsal_scenario).plant
    )
    with _progress(job) as show:
        try:
            while not job.done:
                plant.command(job.update(plant.t, *plant.measure()))
                plant.step()
                show()
        except KeyboardInterrupt:
            job.stop()
    _finish(job, output)


def _on_real_arm(
    arguments: argparse.Namespace,
    given: Given,
    settings: ControllerSettings,
    arm: Arm,
    output: Output,
) -> None:
    from hgsmc_ros.nodes.starting import commissioning as ros  # noqa: PLC0415  (needs ROS)

    envelope = Envelope(arm, arguments.span)
    period, pose = ros.listen(arm, settings, arguments.namespace)
    if "period" in given.values() and abs(period / settings.loop.period - 1) > 0.2:
        raise InputError(
            f"period is {settings.loop.period:g} s, but states come every {period:g} s"
        )
    envelope.around(pose)  # Refuses a pose outside the limits.
    check_strength(arm, envelope, pose)
    settings = settings.updated({"period": period})
    print(_warning(arm, envelope, pose, period), file=sys.stderr)
    if not arguments.yes:
        _ask()
    print("Choosing cautious gains ...", file=sys.stderr)
    with closing(Commissioning(arm, span=arguments.span, settings=settings)) as job:
        switching = dict.fromkeys(("switch_controllers", "switch_back"), True)
        for_node = job.cautious.settings.updated(
            {"autostart": True} | (switching if arguments.switch_controllers else {})
        )
        sim_time = sim_time_entries(arguments.config, overrides(arguments))
        with ExitStack() as stack:
            with _progress(job) as show:
                hold = stack.enter_context(
                    ros.on_arm(job, for_node, sim_time, arguments.namespace, show)
                )
            try:
                _finish(job, output)
            finally:
                if hold and not arguments.yes:
                    stopped = [f"Stopped: {job.failure}", *job.notes] if job.failure else []
                    print(*stopped, _HELD, sep="\n", file=sys.stderr)
                    hold()


def _warning(arm: Arm, envelope: Envelope, pose: Array, period: float) -> str:
    low = np.maximum(pose - envelope.span, np.minimum(arm.lower, pose))
    high = np.minimum(pose + envelope.span, np.maximum(arm.upper, pose))
    columns = zip(arm.joints, pose, low, high, envelope.speed, strict=True)
    rows = [[joint, *(f"{x:.2f}" for x in figures)] for joint, *figures in columns]
    table = format_table([["", "now, rad", "from", "to", "at up to, rad/s"], *rows])
    chirp = Chirp(period)
    low_tone, high_tone = (number(round(x / (2 * np.pi))) for x in (chirp.low, chirp.high))
    return (
        f"Joint states come at {1 / period:.0f} Hz. THE ARM WILL MOVE, all joints at once, for "
        f"about {moving_time(arm.n):.0f} s:\n\n{table}\n\n"
        f"Each joint is also shaken at {low_tone} to {high_tone} Hz, with up to "
        f"{100 * STRONGEST:g} % of its effort limit.\n"
        "This knows nothing of obstacles, cables or the arm's own links. Clear the space, and keep "
        "a hand\non the emergency stop. Ctrl-C stops the arm."
    )


def _ask() -> None:
    print("Type yes to start: ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise HgsmcError("not started, since the answer was not yes; in a script pass --yes")


@contextmanager
def _progress(job: Commissioning) -> Iterator[Callable[[], None]]:
    with progress_bar("Commissioning", moving_time(job.cautious.arm.n), "s") as update:
        yield lambda: update(job.pilot.elapsed, about=job.stage)


def _finish(job: Commissioning, output: Output) -> None:
    """Keep the recording, whatever happened. Then write the results, or raise the failure."""
    wanted = output.wanted and job.recording
    with output.writing(keep_unfinished=True) if wanted else nullcontext() as folder:
        if folder:
            write_bag(folder / _BAG, job.recording, job.cautious)
        if job.failure:
            error = HgsmcError("\n".join([f"stopped: {job.failure}", *job.notes]))
            error.exit_status = 130 if job.failure == INTERRUPTED else 1
            raise error
        _write(job.result, folder, output.path)
    output.show(report.as_text(job.result), report.as_json(job.result))


def _write(result: Result, folder: Path | None, place: Path) -> None:
    """Write into a `folder` that stands in for `place`."""
    if folder:
        write(folder / _FILE, result.parameter_file(place / _FILE))
        texts = report.as_html(result), as_json(report.as_json(result))
        for name, text in zip(_REPORTS, texts, strict=True):
            write(folder / name, text)
