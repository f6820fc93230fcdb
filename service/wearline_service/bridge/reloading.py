"""Follows the files. A bad change is refused, and the last good plan goes on serving."""

import asyncio

import wearline
from wearline_service.bridge.config import Config
from wearline_service.bridge.plan import Files, try_routes
from wearline_service.bridge.schema import ConfigError
from wearline_service.bridge.state import State

CHECK_SECONDS = 1.0


async def follow(state: State, files: Files) -> None:
    is_waiting, last_problem = False, ""
    state.metrics.config_ok.set(1)
    while not state.stopping.is_set():
        await state.pause(CHECK_SECONDS)
        if not (is_waiting or files.have_changed()):
            continue
        is_waiting, problem = False, ""
        try:
            plan = await asyncio.to_thread(files.read)
            _refuse_fixed_changes(state.plan.config, plan.config)
            await try_routes(state.client, plan, state.plan)
        except wearline.WearlineError as error:
            is_waiting, problem = True, f"It waits for Wearline to check it: {error.code.name}."
        except ConfigError as error:
            problem = str(error)
        except Exception as error:  # No file may stop a bridge that is serving.
            problem = f"The files cannot be read: {error!r:.300}"
        else:
            state.plan = plan
            state.log.info("reloaded")
        state.metrics.config_ok.set(not problem)
        if problem and problem != last_problem:
            state.log.error("reload_refused", problem=problem)
        last_problem = problem


def _refuse_fixed_changes(old: Config, new: Config) -> None:
    """These hold sockets and partitions."""
    keys = [key for key in ("service", "listen", "kafka") if getattr(old, key) != getattr(new, key)]
    if (old.receiver is None) != (new.receiver is None):
        keys.append("receiver")
    if keys:
        raise ConfigError(f"{', '.join(keys)}: cannot change so in a running bridge. Restart it.")
