# Publishes the images and the chart to GitHub's registry, and the package to npm, from a tag such as v0.1.0.
name: Release

on:
  push:
    tags: ['v[0-9]*']

permissions:
  contents: read

concurrency: release

jobs:
  version:
    runs-on: ubuntu-latest
    timeout-minutes: 5
    outputs:
      version: ${{ steps.names.outputs.version }}
      registry: ${{ steps.names.outputs.registry }}
    steps:
      - uses: actions/checkout@v4
      - id: names
        name: Check that the tag, the package and the chart agree
        run: |
          version=${GITHUB_REF_NAME#v}
          for found in "$(jq -r .version package.json)" "$(yq .version helm/Chart.yaml)" "$(yq .appVersion helm/Chart.yaml)"; do
            if [[ $found != "$version" ]]; then
              echo "::error::The tag says $version, but package.json or helm/Chart.yaml says $found"
              exit 1
            fi
          done
          printf '%s\n' "version=$version" "registry=ghcr.io/${GITHUB_REPOSITORY_OWNER,,}" >>"$GITHUB_OUTPUT"

  test:
    needs: version
    uses: ./.github/workflows/test.yaml

  images:
    needs: [version, test]
    runs-on: ubuntu-latest
    timeout-minutes: 60
    permissions: {contents: read, packages: write}
    strategy:
      matrix:
        include:
          - {image: bitten, file: operator/Dockerfile}
          - {image: bitten-slave, file: slave-image/Dockerfile}
    steps:
      - uses: actions/checkout@v4
      - uses: docker/setup-qemu-action@v3
      - uses: docker/setup-buildx-action@v3
      - uses: docker/login-action@v3
        with:
          registry: ghcr.io
          username: ${{ github.actor }}
          password: ${{ github.token }}
      - uses: docker/build-push-action@v6
        with:
          context: .
          file: ${{ matrix.file }}
          platforms: linux/amd64,linux/arm64
          push: true
          tags: ${{ needs.version.outputs.registry }}/${{ matrix.image }}:${{ needs.version.outputs.version }}
          labels: org.opencontainers.image.source=${{ github.server_url }}/${{ github.repository }}

  chart:
    needs: [version, images]
    runs-on: ubuntu-latest
    timeout-minutes: 10
    permissions: {contents: read, packages: write}
    env:
      VERSION: ${{ needs.version.outputs.version }}
      REGISTRY: ${{ needs.version.outputs.registry }}
    steps:
      - uses: actions/checkout@v4
      - uses: azure/setup-helm@v4
      - name: Point the chart at the published images
        run: yq -i '(.image.repository, .slaveImage.repository) |= strenv(REGISTRY) + "/" + .' helm/values.yaml
      - run: helm package helm
      - run: helm registry login ghcr.io --username "$GITHUB_ACTOR" --password-stdin <<<"$TOKEN"
        env:
          TOKEN: ${{ github.token }}
      - run: helm push "bitten-$VERSION.tgz" "oci://$REGISTRY/charts"

  # Last, as a version on npm can never be published again.
  package:
    needs: [version, chart]
    runs-on: ubuntu-latest
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: {node-version: 20, cache: npm}
      - run: npm ci
      - name: Publish
        run: |
          registry=$(npm config get registry)
          npm config set "${registry#*:}:_authToken" "$TOKEN"
          if [[ $VERSION == *-* ]]; then npm publish --tag next; else npm publish; fi
        env:
          TOKEN: ${{ secrets.NPM_TOKEN }}
          VERSION: ${{ needs.version.outputs.version }}
