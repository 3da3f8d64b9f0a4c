# Builds each commit of the git repository that this file is in.
apiVersion: bitten.dev/v1
kind: BuildConfiguration
metadata: {name: hello}
spec:
  description: A small library with its tests.
  source:
    url: .              # relative to this file; on Kubernetes, give the repository's URL
    pollInterval: 2s
  recipe: {name: hello}
  platforms: [local]
---
apiVersion: bitten.dev/v1
kind: Recipe
metadata: {name: hello}
spec:
  steps:
    - id: checkout
      checkout: {}
    - id: test
      description: Runs the tests, and measures their coverage
      run: |
        node --no-warnings --test --experimental-test-coverage \
          --test-reporter=spec --test-reporter-destination=stdout \
          --test-reporter=junit --test-reporter-destination=junit.xml \
          --test-reporter=lcov --test-reporter-destination=lcov.info
      reports:
        - {format: junit, file: junit.xml}
        - {format: lcov, file: lcov.info}
---
# Without rules, any slave matches.
apiVersion: bitten.dev/v1
kind: TargetPlatform
metadata: {name: local}
spec: {}
