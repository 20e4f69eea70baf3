# Build from the repository's root: docker build -f deploy/Dockerfile -t gridahead .

FROM python:3.12.11-slim-bookworm AS build
COPY . /source
RUN python -m venv /opt/gridahead && /opt/gridahead/bin/pip install --no-cache-dir /source

FROM python:3.12.11-slim-bookworm
COPY --from=build /opt/gridahead /opt/gridahead
# A new volume takes its owner from these folders.
RUN useradd --uid 10001 --create-home --home-dir /var/lib/gridahead gridahead \
    && install -d -o gridahead -g gridahead /var/cache/gridahead /run/gridahead \
        /run/passwords/postgres /run/passwords/archive /run/passwords/grafana
USER 10001
WORKDIR /var/lib/gridahead

# numba keys its cache by CPU. Naming one lets the cache serve hosts other than the builder's.
ARG CPU=generic
ENV PATH=/opt/gridahead/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    NUMBA_CACHE_DIR=/var/cache/gridahead \
    NUMBA_CPU_NAME=$CPU \
    NUMBA_CPU_FEATURES=""
RUN gridahead compile

EXPOSE 8480
ENTRYPOINT ["gridahead"]
CMD ["serve"]
