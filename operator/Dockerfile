# The master. From the project's root: docker build -f operator/Dockerfile -t bitten:0.1.0 .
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
RUN if ! dpkg -s git subversion mercurial openssh-client tini libnss-wrapper >/dev/null 2>&1; then \
      apt-get update \
      && apt-get install --yes --no-install-recommends \
        ca-certificates git subversion mercurial openssh-client tini libnss-wrapper \
      && rm -rf /var/lib/apt/lists/*; \
    fi \
 && (getent passwd 1000 >/dev/null || useradd --uid 1000 --create-home bitten)
COPY --from=dependencies /build/bitten /opt/bitten
# A user id that a platform assigns is in group 0.
RUN ln -s /opt/bitten/dist/src/cli/bitten.js /usr/local/bin/bitten && install -d -o 1000 -g 0 -m 775 /data
COPY slave-image/bitten/bin/ssh /usr/local/bin/
COPY --from=compiled /build/bitten/dist /opt/bitten/dist
USER 1000:1000
EXPOSE 8080
# Node reaps only its own children, and a git that is ended leaves its helpers to process 1.
ENTRYPOINT ["tini", "-s", "--", "bitten"]
CMD ["operator", "--data", "/data", "--listen", ":8080"]
