FROM python:3.11-slim-bookworm

# Such as "s3,pretrained".
ARG EXTRAS=s3
RUN --mount=type=bind,target=/source,rw cd /source \
    && PIP_NO_CACHE_DIR=1 deploy/install.sh /opt/meritcast /project \
    && rm -rf /var/lib/apt/lists/*

# The installed code is read-only, so numba keeps what it compiles on the volume.
ENV PATH=/opt/meritcast/bin:$PATH \
    NUMBA_CACHE_DIR=/project/.meritcast/numba \
    MLFLOW_DISABLE_TELEMETRY=true \
    PYTHONUNBUFFERED=1
USER meritcast
WORKDIR /project
VOLUME /project
ENTRYPOINT ["meritcast-start"]
CMD ["schedule"]
