# Builds Bitten itself, from the clone that this file is in. Its slave needs Node, npm and git.
apiVersion: bitten.dev/v1
kind: BuildConfiguration
metadata: {name: bitten}
spec:
  source: {url: ../.., pollInterval: 10s}
  recipe: {name: bitten}
  platforms: [local]
  timeout: 1h
  # With two slaves, each runs half of the tests: bitten serve -f examples/self/bitten.yaml --slaves 2
  shards: 2
  # For a quick run: bitten build bitten --var folder=test/recipe --var lint=src/recipe
  variables: {folder: test, lint: .}
---
apiVersion: bitten.dev/v1
kind: Recipe
metadata: {name: bitten}
spec:
  steps:
    - id: checkout
      checkout: {depth: 1}
    - id: install
      description: Installs what the cache lacks; npm ci would delete it all first
      cache: [{paths: [node_modules, .tap/plugins], key: [package-lock.json]}]
      run: npm install --no-save --include=dev --ignore-scripts --prefer-offline --no-audit --no-fund
    - id: build
      run: npm run build
    - id: test
      description: Runs this shard's test files, and once more those that fail
      onerror: continue
      # The same cache, as tap compiles its plugins into it at its first run.
      cache: [{paths: [node_modules, .tap/plugins], key: [package-lock.json]}]
      tests: ['${folder}/**/*.test.js', '!test/cluster', '!test/tools']
      retries: 1
      run: |
        mkdir -p out
        npx tap --no-disable-coverage --allow-incomplete-coverage --coverage-report=lcovonly \
          --reporter=junit --reporter-file=out/tests.xml $(cat "$BITTEN_TESTS")
      reports:
        - {format: junit, file: out/tests.xml}
        - {format: lcov, file: .tap/report/lcov.info}
    - id: lint
      description: Runs once, in the shard that ends last
      run: npx eslint --format ./examples/self/eslint-report.mjs --output-file out/lint.xml $BITTEN_LINT
      reports: [{format: bitten, file: out/lint.xml}]
---
apiVersion: bitten.dev/v1
kind: TargetPlatform
metadata: {name: local}
spec: {}
