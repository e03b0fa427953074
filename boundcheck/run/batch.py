"""A run over several specs. What has finished is there to read at any moment."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from boundcheck import files
from boundcheck.advice import all_errors
from boundcheck.engines.tape.cache import Announce, warm_up
from boundcheck.errors import InputError
from boundcheck.evidence.results import Repair, Result, Run
from boundcheck.problems.dataset import Dataset
from boundcheck.problems.numbers import Number
from boundcheck.problems.stated import stated_data
from boundcheck.program.compiler import compile_parts, compile_spec
from boundcheck.proof import stored as certificates
from boundcheck.proof.checker.certificate import Certificate
from boundcheck.proof.stored import Proving
from boundcheck.repairs.mended import certificates_of_repairs
from boundcheck.repairs.writing import repaired_table, to_toml
from boundcheck.run.cache import Cache, versions
from boundcheck.run.cluster import run_on_cluster
from boundcheck.run.helpers import Helpers
from boundcheck.run.local import Progress, all_cores, helpers_for, run_locally
from boundcheck.run.pruning import prune, size_limit
from boundcheck.run.settings import Settings
from boundcheck.run.task import Exploring, Task
from boundcheck.search.decide.conclusion import Finding, without_checks
from boundcheck.search.witness import Witness
from boundcheck.search.witness.replay import require_permission
from boundcheck.spec.collect import catalogue_folder
from boundcheck.spec.loader import load
from boundcheck.spec.model import Spec
from boundcheck.spec.source import suggestion


class Batch:
    """Bad input in one spec becomes its verdict `error`, and is listed in `faults`."""

    def __init__(
        self, specs: Mapping[str, Path | Spec], settings: Settings, exploring: Exploring | None = None
    ) -> None:
        self.settings, self.exploring, self.ids = settings, exploring, list(specs)
        self.faults: list[InputError] = []
        self.compiled = 0
        self._results: dict[str, Result] = {}
        self._tasks: list[Task] = []
        self._helpers: Helpers | None = None
        self._is_prepared, self._cache_limit = False, size_limit()
        options, names = settings.options, set()
        # By the name that the user gave, so that they can be told how each was read.
        self.datasets: dict[str, Dataset] = {str(settings.data): options.data.data} if options.data else {}
        for id, source in specs.items():
            spec = source if isinstance(source, Spec) else Spec(id, {}, source)
            try:
                with all_errors(None if isinstance(source, Spec) else source):
                    spec = source if isinstance(source, Spec) else load(source, id=id)
                    spec = _with_tolerance(spec, settings.tolerance)
                    program = compile_spec(spec)
                self.compiled += 1
                for part in compile_parts(spec) if len(spec.parts) > 1 else [program]:
                    names |= {*part.symbols, *(p.name for p in part.parameters if p.kind != "point")}
                _require_positive(spec, {name: options.pins.get(name, 1) for name in program.symbols})
                require_permission(spec, settings.allow_python)
                if not options.data and (model := stated_data(spec)):
                    self.datasets[f"{id}: {spec.data_file}"] = model.data
                proving = Proving(
                    settings.prove or spec.expect == "proved", self._stored_certificate(spec), settings.prove
                )
                stored = self._stored(spec)
                self._tasks.append(Task.of(spec, options, stored, exploring, settings.fresh, proving, settings.repair))
            except InputError as fault:
                self._finish(spec, fault)
        for name in options.pins if self.compiled else ():
            if name not in names:
                known = suggestion(name, names) or f"; there are {', '.join(sorted(names)) or 'none'}"
                raise InputError(f"--set {name}: no parameter, and no constant of an assumption, has this name{known}")

    @property
    def run(self) -> Run:
        results = [self._results[id] for id in self.ids if id in self._results]
        return Run(seed=self.settings.seed, effort=self.settings.effort, versions=versions(), results=results)

    def prepare(self) -> None:
        """Reads the cache, and starts the helpers. That is quickest while the process has only one thread."""
        if self._is_prepared:
            return
        self._is_prepared, pending = True, []
        for task in self._tasks:
            if known := not task.fresh and Cache(task.key).finding():
                self._finish(task.spec, known, cached=True)
            else:
                pending.append(task)
        self._tasks = pending
        if pending and not self.settings.scheduler:
            self._helpers = helpers_for(pending, self.settings.jobs or all_cores())

    def perform(
        self,
        progress: Progress = lambda fraction, text: None,
        announce: Announce = None,
        receive: Callable[[Result], None] = lambda result: None,
    ) -> Run:
        """`receive` is given each result as soon as it is computed."""
        try:
            self.prepare()
            if self._tasks:
                self._compute(self._tasks, progress, announce, receive)
                prune(self._cache_limit)
        finally:
            if self._helpers:
                self._helpers.close()
        return self.run

    def _compute(
        self, pending: list[Task], progress: Progress, announce: Announce, receive: Callable[[Result], None]
    ) -> None:
        def within_spec(fraction: float, text: str) -> None:
            progress((len(self._results) + fraction) / len(self.ids), text)

        warm_up(announce)
        if self.settings.scheduler:
            outcomes = run_on_cluster(pending, self.settings.scheduler, within_spec)
        else:
            outcomes = run_locally(pending, self.settings.jobs or all_cores(), within_spec, self._helpers)
        for task, outcome in outcomes:
            # The process that ran a user's code has kept its finding, since only it knows what was imported.
            if isinstance(outcome, Finding) and not task.spec.implementation:
                Cache(task.key).keep(outcome)
            self._finish(task.spec, outcome)
            within_spec(0, f"{task.spec.id}: {self._results[task.spec.id].verdict}")
            receive(self._results[task.spec.id])

    def _stored(self, spec: Spec) -> Witness | None:
        if self.settings.fresh or self.settings.data or not spec.path or not _beside(spec.path).is_file():
            return None
        return Witness.load(_beside(spec.path))

    def _stored_certificate(self, spec: Spec) -> Certificate | None:
        path = spec.path and _beside(spec.path, certificates.SUFFIX)
        return certificates.load(path) if path and path.is_file() and not self.settings.fresh else None

    def _finish(self, spec: Spec, outcome: Finding | InputError, *, cached: bool = False) -> None:
        """A cached finding may be that of another file with the same statement, so it is labelled anew."""
        if isinstance(outcome, InputError):
            self.faults.append(outcome)
            outcome = without_checks(spec, "error", str(outcome))
        labels = {"id": spec.id, "expect": spec.expect, "spec": dict(spec.table), "command": self._command(spec)}
        path = self._write(spec, outcome.witness) if outcome.witness else None
        origin: dict[str, object] = {"witness": path and path.as_posix(), "cached": cached}
        if (
            outcome.certificate
            and (file := self._write_certificate(spec, outcome.certificate))
            and outcome.result.proof
        ):
            origin["proof"] = outcome.result.proof.model_copy(update={"certificate": file.as_posix()})
        pairs = zip(outcome.result.repairs, certificates_of_repairs(outcome), strict=True)
        origin["repairs"] = [self._write_repair(spec, number, *pair) for number, pair in enumerate(pairs, 1)]
        self._results[spec.id] = outcome.result.model_copy(update={**labels, **origin})

    def _write(self, spec: Spec, witness: Witness) -> Path | None:
        if self.settings.data:  # which took the place of the spec's own problem
            spec = replace(spec, table={key: value for key, value in spec.table.items() if key != "problem"})
        return self._write_file(spec, ".witness.json", witness.of(spec).to_json(), pin=self.settings.pin)

    def _write_certificate(self, spec: Spec, certificate: Certificate) -> Path | None:
        """One for some values never takes the place of a stored one."""
        beside, text = spec.path and _beside(spec.path, certificates.SUFFIX), certificates.to_json(certificate, spec)
        is_stored, is_partial = bool(beside and beside.is_file()), all(part.fixed for part in certificate.parts)
        pin = self.settings.pin and not (is_stored and is_partial)
        written = self._write_file(spec, certificates.SUFFIX, text, pin=pin)
        return written or (beside if beside and is_stored and certificates.holds(beside, text) else None)

    def _write_repair(self, spec: Spec, number: int, repair: Repair, certificate: Certificate | None) -> Repair:
        """Its certificate lies beside it, where a check of that file finds it."""
        name = f"-repair-{number}"
        place = self._place(spec, f"{name}.toml")
        table = repaired_table(spec, repair, place.parent if place else Path())
        text, proof = to_toml(table), repair.proof
        path = self._write_file(spec, f"{name}.toml", text, pin=False)
        if path and certificate and proof:
            content = certificates.to_json(certificate, Spec(spec.id + name, table))
            file = self._write_file(spec, name + certificates.SUFFIX, content, pin=False)
            proof = proof.model_copy(update={"certificate": file and file.as_posix()})
        elif path:
            with suppress(OSError):  # that of an earlier repair with this number
                _beside(path, certificates.SUFFIX).unlink()
        written = {"spec": path and path.as_posix(), "proof": proof, "table": table, "text": text}
        return repair.model_copy(update=written)

    def _place(self, spec: Spec, suffix: str) -> Path | None:
        parts = [part for part in re.split(r"[/\\:]", spec.id) if part.strip(".")]
        return None if self.settings.out is None else Path(self.settings.out) / f"{'/'.join(parts)}{suffix}"

    def _write_file(self, spec: Spec, suffix: str, text: str, *, pin: bool) -> Path | None:
        paths = [_beside(spec.path, suffix)] if pin and spec.path else []
        paths += filter(None, [self._place(spec, suffix)])
        written = None
        for path in paths:
            try:
                files.write_atomically(path, text)
                written = path
            except InputError as fault:
                self.faults.append(fault)
        return written

    def _command(self, spec: Spec) -> str:
        target = spec.path.as_posix() if spec.path else spec.id
        if spec.path and spec.path.resolve().is_relative_to(catalogue_folder()):
            target = spec.path.resolve().relative_to(catalogue_folder()).with_suffix("").as_posix()
        if self.exploring is None:
            verb = "repair" if self.settings.repair else "prove" if self.settings.prove else "check"
            return self.settings.command(verb, target)
        extras = [word for name in self.exploring.vary for word in ("--vary", name)]
        return self.settings.command("explore", target, *extras, *["--ablate"] * self.exploring.ablate)


def _with_tolerance(spec: Spec, tolerance: float | None) -> Spec:
    if tolerance is None or not spec.implementation:
        return spec
    return replace(spec, table={**spec.table, "tolerance": tolerance})


def _require_positive(spec: Spec, constants: Mapping[str, Number]) -> None:
    for name, value in constants.items():
        if value <= 0:
            cause = f"--set {name}={value}: {name} is the constant of an assumption, so it must be positive"
            raise InputError(cause, spec.path or spec.id)


def _beside(spec_file: Path, suffix: str = ".witness.json") -> Path:
    return spec_file.with_suffix(suffix)
