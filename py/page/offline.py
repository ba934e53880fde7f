"""Prepares the page for offline use, and offers updates."""

import asyncio

from pyscript import document

from page import engine
from page.dom import by_id, glue, on, site, translate, window

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STATES = {
    "preparing": "Getting ready for offline use…",
    "ready": "Ready for offline use",
    "incomplete": "Not ready for offline use: a download failed. It is tried again when you are online.",
    "no-storage": "Works online only: this browser's storage is full or denied.",
    "insecure": "Works online only: offline use needs HTTPS. The one-file version needs no network.",
}


class Offline:
    def __init__(self) -> None:
        self._state = "preparing"
        self._registration: Any = None
        self._show_state(self._state)
        on(window, "language", lambda: self._show_state(self._state))
        for event in ("online", "retry"):
            on(window, event, lambda: self._state == "incomplete" and self.prepare())
        on(by_id("update-now"), "click", self._update)

    def _show_state(self, state: str) -> None:
        """Record the state of offline readiness, and show its text in the footer."""
        self._state = document.body.dataset.offline = state
        by_id("offline").textContent = translate(_STATES[state])

    async def prepare(self) -> None:
        """Download every asset, register the service worker, and show whether the page now works offline.

        This waits for the worker first, so that it does not delay the first conversion.
        """
        if site["embedded"]:
            self._show_state("ready")
            return
        self._show_state("preparing")
        try:
            await glue.engine
            for name in site["assets"]:
                await glue.asset(name)
        except Exception:
            self._show_state("incomplete")
            return
        if not window.isSecureContext:
            self._show_state("insecure")
        elif not glue.allKept:
            self._show_state("no-storage")
        else:
            await self._register()

    async def _register(self) -> None:
        """Register the service worker, follow its state, and look for an update."""
        try:
            workers = window.navigator.serviceWorker
            registration = self._registration = await workers.register("service-worker.js")
        except Exception as error:
            self._show_state("incomplete" if "fetch" in str(error) else "no-storage")
            return
        # The service worker, not this page, knows whether all that the next visit needs is there.
        workers.onmessage = lambda event: self._show_state(
            "ready" if event.data == "complete" else "incomplete"
        )
        on(registration, "updatefound", self._watch_installation)
        on(document, "visibilitychange", self._look_for_update)
        self._watch_installation()
        await self._look_for_update()

    async def _look_for_update(self) -> None:
        """Ask the server for a newer service worker, if the page is visible and online."""
        try:
            if window.navigator.onLine and not document.hidden:
                await self._registration.update()
        except Exception:  # the server is out of reach, which is normal when offline
            pass

    def _watch_installation(self) -> None:
        """Check the service worker now, and again whenever one that is being installed changes its state."""
        if self._registration.installing is not None:
            on(self._registration.installing, "statechange", self._check_service_worker)
        self._check_service_worker()

    def _check_service_worker(self) -> None:
        """Ask the active service worker whether its cache is complete, and offer any waiting update.

        If none is active, installing or waiting, show that the page is not ready for offline use.
        """
        registration = self._registration
        if registration.active is not None:
            registration.active.postMessage("check")
            if registration.waiting is not None:
                by_id("update").hidden = False
        elif registration.installing is None and registration.waiting is None:
            self._show_state("incomplete")

    async def _update(self) -> None:
        """Activate the waiting service worker and reload the page. Ask first if a job is running."""
        if engine.is_busy() and not window.confirm(translate("A job is running. Stop it and update?")):
            return
        waiting = self._registration.waiting
        if waiting is not None:
            waiting.postMessage("take over")
            while waiting.state not in ("activated", "redundant"):
                await asyncio.sleep(0.05)
        window.location.reload()
