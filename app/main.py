"""Put the application together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline

from app import errors, web
from app.access import Gate
from app.prefix import Prefix
from app.routes import callbacks, events, health, jobs, methods, submit
from app.schemas import openapi
from app.service import Service
from app.settings import Settings


def create_app(settings: Settings) -> FastAPI:
    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        async with Service(settings) as app.state.service:
            yield

    app = FastAPIOffline(
        **openapi.ABOUT,
        lifespan=lifespan,
        redoc_url=None,
        static_url="/docs/assets",
        swagger_ui_parameters={"validatorUrl": None},
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    for routes in (submit, health, jobs, events, methods, callbacks):
        app.include_router(routes.router)
    web.install(app)
    errors.install(app)
    openapi.install(app)
    app.add_middleware(Gate, settings=settings)
    if settings.cors_origins:  # outside the gate: a browser's preflight has no key, and a page must see its refusals
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=("GET", "POST", "DELETE"),
            allow_headers=("*",),
            allow_private_network=True,
            expose_headers=("Location", "Retry-After"),
        )
    app.add_middleware(Prefix, prefix=settings.path_prefix)
    return app
