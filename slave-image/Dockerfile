# The slave. From the project's root: docker build -f slave-image/Dockerfile -t bitten-slave:0.1.0 .
ARG BASE=node:24-bookworm-slim

# The first two stages are the same in both of the project's Dockerfiles, so that they are built once.
FROM ${BASE} AS dependencies
WORKDIR /build/bitten
COPY .npmrc package.json package-lock.json ./
# Of the development tools only the compiler is needed. It goes one folder up, to stay out of the image.
RUN npm ci --omit=dev --ignore-scripts --no-audit --no-fund \
 && find node_modules -type f \( -name '*.map' -o -name '*.d.ts' \) -delete \
 && version=$(node -p "require('./package-lock.json').packages['node_modules/esbuild'].version") \
 && cd /build && npm install --ignore-scripts --no-audit --no-fund "esbuild@$version" \
 && rm -rf /root/.npm

FROM dependencies AS compiled
COPY . .
RUN node scripts/build.js

FROM ${BASE}
RUN if ! (command -v git && command -v svn && command -v hg && command -v ssh) >/dev/null; then \
      apt-get update \
      && apt-get install --yes --no-install-recommends ca-certificates git git-lfs subversion mercurial openssh-client \
      && rm -rf /var/lib/apt/lists/*; \
    fi \
 && (getent passwd 1000 >/dev/null || useradd --uid 1000 --create-home bitten)
# /bitten is all that the slave needs in another image, even one without glibc: Node, its libraries and their loader.
# The links are relative, so that they hold wherever this image is mounted as a volume.
RUN mkdir -p /bitten/lib && install -d -o 1000 -g 1000 /workspace \
 && node=$(command -v node) && ln -sr "$(readlink -f "$node")" /bitten/node \
 && for library in $(ldd "$node" | grep -o '/[^ ]*'); do \
      ln -sfr "$(readlink -f "$library")" "/bitten/lib/${library##*/}"; \
    done \
 && ln -sr /bitten/lib/ld-* /bitten/ld.so \
 && ln -s /bitten/bitten-slave.cjs /usr/local/bin/bitten-slave
COPY --from=compiled /build/bitten/dist/bitten-slave.cjs /build/bitten/slave-image/pod.cjs /bitten/
USER 1000:1000
WORKDIR /workspace
ENTRYPOINT ["bitten-slave"]
