"""Asks the browser not to delete what the page has stored: its offline copy and the user's grids.

A browser may clear a site's storage when the disk is nearly full, and Safari also does so after seven days
without a visit. Only storage that the browser has made persistent is safe from that. The browser's answer
is put in the body's `data-storage`, and the style sheet shows the texts that fit it.
"""

from pyscript import document

from page.dom import window


async def request_persistence(may_prompt: bool) -> None:
    """Request persistent storage, and show the answer.

    Most browsers decide by themselves, but Firefox asks the user. Unless `may_prompt` is true, Firefox is
    therefore only asked whether the user has agreed before.
    """
    would_prompt = "firefox/" in window.navigator.userAgent.lower()
    try:
        manager = window.navigator.storage
        is_persistent = await (manager.persisted() if would_prompt and not may_prompt else manager.persist())
    except Exception:  # browsers offer this only to secure pages, and WebKit not to a page on disk
        is_persistent = False
    document.body.dataset.storage = "persistent" if is_persistent else "best-effort"
