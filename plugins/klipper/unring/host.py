"""The parts of Klipper and Kalico that the plugin uses, and the child's blocks, as types."""
from __future__ import annotations

from typing import TYPE_CHECKING

# Protocol needs Python 3.8, and some printers still run 3.7.
if TYPE_CHECKING:
    from typing import (
        Callable, ContextManager, Literal, Mapping, NotRequired, Protocol, Sequence, TypedDict,
        overload,
    )

    Settings = dict[str, float | str | None]
    Advance = tuple[float | None, float | None]
    Mover = Callable[[list[float], float], None]

    class Run(TypedDict):
        limits: NotRequired[list[float]]
        isCompensated: bool
        advance: Advance
        moves: list[tuple[float | None, float | None, float | None, float, float]]

    class Line(TypedDict):
        text: str
        end: int
        isForeign: bool
        motion: str | None
        limits: NotRequired[list[float]]
        advance: Advance
        expected: Settings

    class Block(TypedDict):
        runs: list[Run]
        byte: int
        rest: list[float]
        feed: float
        isBeforeTravel: bool
        line: NotRequired[Line]
        isLast: NotRequired[bool]
        doing: NotRequired[str]

    class Command(Protocol):
        error: type[Exception]
        def get_command_parameters(self) -> Mapping[str, str]: ...
        def respond_info(self, message: str) -> None: ...

    class Dispatch(Protocol):
        ready_gcode_handlers: Mapping[str, object]

        def register_command(
            self, name: str, handler: Callable[[Command], None], desc: str | None = None
        ) -> None: ...
        def respond_info(self, message: str) -> None: ...
        def run_script_from_command(self, script: str) -> None: ...
        def get_mutex(self) -> ContextManager[None]: ...

    class Reactor(Protocol):
        def monotonic(self) -> float: ...
        def pause(self, until: float) -> float: ...
        def register_callback(self, callback: Callable[[float], None]) -> object: ...

    class TextFile(Protocol):
        name: str
        encoding: str
        def seek(self, position: int) -> object: ...
        def read(self, size: int) -> str: ...
        def readline(self) -> str: ...
        def close(self) -> None: ...

    class SdCard(Protocol):
        current_file: TextFile | None
        file_position: int
        next_file_position: int
        file_size: int
        must_pause_work: bool
        work_timer: object
        work_handler: Callable[[float], float]
        def is_cmd_from_sd(self) -> bool: ...

    class GcodeMove(Protocol):
        last_position: list[float]
        base_position: list[float]
        absolute_coord: bool
        absolute_extrude: bool
        speed: float
        speed_factor: float
        extrude_factor: float
        move_with_transform: Mover

    class Extruder(Protocol):
        def get_name(self) -> str: ...

    class Toolhead(Protocol):
        get_status: Callable[[float], Mapping[str, object]]
        def get_position(self) -> list[float]: ...
        def get_extruder(self) -> Extruder: ...
        def dwell(self, seconds: float) -> None: ...
        def check_busy(self, eventtime: float) -> tuple[float, float, bool]: ...
        def _calc_junction_deviation(self) -> None: ...

    class AxisShaper(Protocol):
        n: int
        def disable_shaping(self) -> None: ...
        def enable_shaping(self) -> None: ...

    class InputShaper(Protocol):
        shapers: Sequence[AxisShaper]
        _update_input_shaping: Callable[..., None]

    class ExtruderStepper(Protocol):
        pressure_advance: float
        pressure_advance_smooth_time: float
        _set_pressure_advance: Callable[[float, float], None]

    class HasStatus(Protocol):
        def get_status(self, eventtime: float) -> Mapping[str, object]: ...

    class Printer(Protocol):
        command_error: type[Exception]
        def get_reactor(self) -> Reactor: ...
        def get_start_args(self) -> Mapping[str, str]: ...
        def is_shutdown(self) -> bool: ...
        def register_event_handler(self, event: str, handler: Callable[[], None]) -> None: ...
        @overload
        def lookup_object(self, name: Literal["gcode"]) -> Dispatch: ...
        @overload
        def lookup_object(self, name: Literal["gcode_move"]) -> GcodeMove: ...
        @overload
        def lookup_object(self, name: Literal["toolhead"]) -> Toolhead: ...
        @overload
        def lookup_object(self, name: Literal["virtual_sdcard"]) -> SdCard: ...
        @overload
        def lookup_object(self, name: Literal["input_shaper"]) -> InputShaper: ...
        @overload
        def lookup_object(self, name: str, default: None) -> HasStatus | None: ...

    class Config(Protocol):
        error: Callable[[str], Exception]
        def get_printer(self) -> Printer: ...
        def get(self, option: str, default: str) -> str: ...
        def getchoice(self, option: str, choices: Mapping[str, str], default: str) -> str: ...
