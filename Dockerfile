# Any Debian image whose python3 is 3.11 or later, with venv.
ARG BASE_IMAGE=python:3.11-slim-bookworm

FROM ${BASE_IMAGE} AS build
RUN python3 -m venv /opt/wearline
WORKDIR /source
COPY deploy/image/requirements.txt ./
RUN /opt/wearline/bin/pip install --no-cache-dir --no-deps --only-binary :all: \
    --requirement requirements.txt
COPY pyproject.toml README.md LICENSE ./
COPY client/wearline client/wearline
COPY service service
# numba's cache can depend on its sources' times, and an image layer keeps only whole seconds.
RUN /opt/wearline/bin/pip install --no-cache-dir --no-deps . \
    && /opt/wearline/bin/pip check \
    && /opt/wearline/bin/pip uninstall --yes pip setuptools \
    && find /opt/wearline -path '*/wearline_service/*.py' -exec touch -t 200001010000 {} + \
    && /opt/wearline/bin/python -m compileall -q /opt/wearline/lib/*/site-packages/wearline_service \
    && NUMBA_CACHE_DIR=/opt/wearline/kernels /opt/wearline/bin/python -c \
        'from wearline_service.rpc.warm_up import warm_up; warm_up()' \
    && chmod -R a+rX /opt/wearline/kernels

FROM ${BASE_IMAGE}
LABEL org.opencontainers.image.title="Wearline" \
      org.opencontainers.image.licenses="Apache-2.0"
COPY --from=build /opt/wearline /opt/wearline
COPY deploy/image/entrypoint.sh /opt/wearline/entrypoint.sh
ENV PATH=/opt/wearline/bin:/usr/local/bin:/usr/bin:/bin \
    NUMBA_CACHE_DIR=/tmp/kernels \
    WEARLINE_HOST=0.0.0.0
USER 10001:10001
EXPOSE 50051 9464
ENTRYPOINT ["/bin/sh", "/opt/wearline/entrypoint.sh"]
CMD ["serve"]
