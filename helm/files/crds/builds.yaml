# Generated from src/api by `npm run generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: builds.bitten.dev
spec:
  group: bitten.dev
  scope: Namespaced
  names:
    kind: Build
    plural: builds
    singular: build
    categories:
      - bitten
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Number
          type: integer
          jsonPath: .status.number
        - name: Configuration
          type: string
          jsonPath: .spec.configuration
        - name: Platform
          type: string
          jsonPath: .spec.platform
        - name: Revision
          type: string
          jsonPath: .status.shortRevision
        - name: PR
          type: integer
          jsonPath: .spec.pullRequest.number
        - name: Phase
          type: string
          jsonPath: .status.phase
        - name: Tests
          type: integer
          jsonPath: .status.reports.test.total
        - name: Passed
          type: integer
          jsonPath: .status.reports.test.success
        - name: Coverage
          type: number
          jsonPath: .status.reports.coverage.percentage
        - name: Lint
          type: integer
          jsonPath: .status.reports.lint.problems
          priority: 1
        - name: Reason
          type: string
          jsonPath: .status.reason
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
        - name: Shard
          type: integer
          jsonPath: .spec.shard.index
        - name: Branch
          type: string
          jsonPath: .spec.branch
          priority: 1
        - name: Tag
          type: string
          jsonPath: .spec.tag
          priority: 1
        - name: Slave
          type: string
          jsonPath: .status.slave.name
          priority: 1
        - name: Culprit
          type: string
          jsonPath: .status.culprit
          priority: 1
        - name: Cause
          type: string
          jsonPath: .status.bisection.message
          priority: 1
        - name: Message
          type: string
          jsonPath: .status.message
          priority: 1
      schema:
        openAPIV3Schema:
          description: One run of a configuration on one platform, with its reports.
          type: object
          required:
            - spec
          properties:
            spec:
              description: What to build. The master fills in what is left out.
              type: object
              required:
                - configuration
              x-kubernetes-validations:
                - rule: '!has(oldSelf.configuration) || (has(self.configuration) && self.configuration == oldSelf.configuration)'
                  message: configuration cannot change
                - rule: '!has(oldSelf.platform) || (has(self.platform) && self.platform == oldSelf.platform)'
                  message: platform cannot change
                - rule: '!has(oldSelf.branch) || (has(self.branch) && self.branch == oldSelf.branch)'
                  message: branch cannot change
                - rule: '!has(oldSelf.revision) || (has(self.revision) && self.revision == oldSelf.revision)'
                  message: revision cannot change
                - rule: '!has(oldSelf.tag) || (has(self.tag) && self.tag == oldSelf.tag)'
                  message: tag cannot change
                - rule: '!has(oldSelf.pullRequest) || (has(self.pullRequest) && self.pullRequest == oldSelf.pullRequest)'
                  message: pullRequest cannot change
                - rule: '!has(oldSelf.try) || (has(self.try) && self.try == oldSelf.try)'
                  message: try cannot change
                - rule: '!has(oldSelf.shard) || (has(self.shard) && self.shard == oldSelf.shard)'
                  message: shard cannot change
              properties:
                configuration:
                  description: The BuildConfiguration.
                  maxLength: 253
                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                  type: string
                platform:
                  description: 'The TargetPlatform; default: the configuration''s first.'
                  maxLength: 253
                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                  type: string
                branch:
                  description: 'The branch; default: the configuration''s main one.'
                  maxLength: 255
                  type: string
                revision:
                  description: 'The revision; default: the newest of the branch.'
                  maxLength: 255
                  type: string
                variables:
                  description: Variables for the recipe. They win over the configuration's.
                  type: object
                  maxProperties: 100
                  additionalProperties:
                    description: The value.
                    maxLength: 4096
                    type: string
                matrix:
                  description: 'The combination of the configuration''s matrix; default: the first.'
                  type: object
                  maxProperties: 100
                  additionalProperties:
                    description: The value.
                    maxLength: 4096
                    type: string
                trigger:
                  description: What asked for it. Only a build for a commit is dropped for a newer one.
                  type: string
                  enum:
                    - commit
                    - forced
                    - schedule
                    - rebuild
                    - bisect
                    - dependency
                    - pullRequest
                    - tag
                    - try
                  default: forced
                event:
                  description: 'For a rebuild, a search or a dependency: the event of the build that it follows.'
                  type: string
                  enum:
                    - push
                    - pullRequest
                    - tag
                    - schedule
                    - forced
                    - try
                tag:
                  description: The tag to build, and the value of BITTEN_TAG.
                  minLength: 1
                  maxLength: 255
                  type: string
                pullRequest:
                  description: The pull request to build. revision is its head.
                  type: object
                  required:
                    - number
                    - base
                  properties:
                    number:
                      description: Its number, and the value of BITTEN_PULL_REQUEST.
                      minimum: 1
                      type: integer
                    base:
                      description: The branch that it is to be merged into.
                      minLength: 1
                      maxLength: 255
                      type: string
                    fork:
                      description: Its head is in another repository, so it is not trusted.
                      type: boolean
                    fromWriter:
                      description: Whoever opened it owns the fork and may push here, so it needs no approval.
                      type: boolean
                    title:
                      description: Its title, when the build was queued.
                      maxLength: 200
                      type: string
                    author:
                      description: Who opened it.
                      maxLength: 100
                      type: string
                    url:
                      description: Its page at the forge.
                      maxLength: 1000
                      type: string
                baseRevision:
                  description: 'For a pull request: the target''s revision to merge into; default: its newest.'
                  maxLength: 64
                  type: string
                try:
                  description: The changes of bitten try. revision is the commit that they apply to.
                  type: object
                  required:
                    - patch
                  properties:
                    patch:
                      description: A digest of the patch, which is kept in the blob store.
                      pattern: ^[0-9a-f]{32}$
                      maxLength: 32
                      type: string
                    user:
                      description: Who sent it.
                      maxLength: 255
                      type: string
                shard:
                  description: Which part of a build it is. The Build without it stands for the whole.
                  type: object
                  required:
                    - index
                    - count
                  properties:
                    index:
                      description: Its place among the shards, from 0.
                      minimum: 0
                      type: integer
                    count:
                      description: How many shards there are.
                      minimum: 1
                      type: integer
                search:
                  description: 'For a build that searches for a culprit: how its recipe differs.'
                  type: object
                  properties:
                    until:
                      description: The step after which it stops.
                      type: string
                    past:
                      description: Earlier steps after which it goes on even if they fail.
                      type: array
                      items:
                        description: The id of a step.
                        type: string
                    files:
                      description: A step with tests runs only these of its files, if it has any.
                      type: array
                      items:
                        description: A path.
                        type: string
                cancelled:
                  description: Set it to end the build.
                  type: boolean
            status:
              description: How the build is going, or how it ended.
              type: object
              required:
                - number
                - phase
              properties:
                observedGeneration:
                  description: The generation of the spec that this status describes.
                  minimum: 0
                  type: integer
                conditions:
                  description: The state, aspect by aspect.
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                  type: array
                  items:
                    description: One aspect of the state.
                    type: object
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    properties:
                      type:
                        description: The aspect, such as Ready.
                        type: string
                      status:
                        description: Whether it holds.
                        type: string
                        enum:
                          - 'True'
                          - 'False'
                          - Unknown
                      reason:
                        description: The cause, as one word for programs.
                        type: string
                      message:
                        description: The cause, for people.
                        type: string
                      observedGeneration:
                        description: The generation of the spec that this describes.
                        minimum: 0
                        type: integer
                      lastTransitionTime:
                        description: When the status last changed.
                        format: date-time
                        type: string
                number:
                  description: The build's id in the protocol, and the value of ${build}. It is never used twice.
                  minimum: 0
                  type: integer
                phase:
                  description: Errored means that the infrastructure failed, not the code. A final phase never changes.
                  type: string
                  enum:
                    - Pending
                    - Running
                    - Succeeded
                    - Failed
                    - Errored
                    - Cancelled
                reason:
                  description: Why it waits or how it ended, as one word for programs.
                  type: string
                message:
                  description: Why it waits or how it ended, for people.
                  type: string
                held:
                  description: It waits for something other than a slave, so no slave can take it yet.
                  type: boolean
                queuedAt:
                  description: When its revision was looked up.
                  format: date-time
                  type: string
                shortRevision:
                  description: The revision, abbreviated.
                  type: string
                commit:
                  description: One revision.
                  type: object
                  required:
                    - revision
                    - author
                    - message
                    - time
                    - position
                  properties:
                    revision:
                      description: Its full id.
                      type: string
                    author:
                      description: The author's name.
                      type: string
                    email:
                      description: The author's address.
                      type: string
                    message:
                      description: The start of the commit message.
                      type: string
                    time:
                      description: When it was committed.
                      format: date-time
                      type: string
                    position:
                      description: Its distance from the start of the history.
                      minimum: 0
                      type: integer
                    skipCi:
                      description: Its message says [skip ci] or [ci skip].
                      type: boolean
                merge:
                  description: 'For a pull request or a try: what is built.'
                  type: object
                  required:
                    - base
                  properties:
                    base:
                      description: The revision that the change was merged into or applied to.
                      type: string
                    revision:
                      description: The result, and the value of ${revision}. A conflict leaves none.
                      type: string
                approved:
                  description: It is of a fork's head that may be built.
                  type: boolean
                tip:
                  description: The revision was the newest of its branch when the build was queued.
                  type: boolean
                offBranch:
                  description: The revision is not on the branch, so it does not count for it, and ${branch} is empty.
                  type: boolean
                otherVariables:
                  description: Its variables are not the configuration's, so it does not count for its branch.
                  type: boolean
                changes:
                  description: The revisions since the last one built, newest first; at most 20.
                  type: array
                  items:
                    description: One revision.
                    type: object
                    required:
                      - revision
                      - author
                      - message
                      - time
                      - position
                    properties:
                      revision:
                        description: Its full id.
                        type: string
                      author:
                        description: The author's name.
                        type: string
                      email:
                        description: The author's address.
                        type: string
                      message:
                        description: The start of the commit message.
                        type: string
                      time:
                        description: When it was committed.
                        format: date-time
                        type: string
                      position:
                        description: Its distance from the start of the history.
                        minimum: 0
                        type: integer
                      skipCi:
                        description: Its message says [skip ci] or [ci skip].
                        type: boolean
                changeCount:
                  description: How many revisions there are since the last one built.
                  minimum: 0
                  type: integer
                authors:
                  description: The authors of those revisions; at most 50.
                  type: array
                  items:
                    description: NAME <ADDRESS>, or a name.
                    type: string
                recipe:
                  description: The recipe that it runs, which is kept in the blob store.
                  type: object
                  required:
                    - digest
                    - steps
                    - needsOurSlave
                  properties:
                    digest:
                      description: A digest of the XML.
                      type: string
                    steps:
                      description: How many steps it has.
                      minimum: 0
                      type: integer
                    needsOurSlave:
                      description: It uses commands that Bitten's original slave lacks.
                      type: boolean
                    needs:
                      description: What it uses that only a slave with the extension steps has.
                      type: array
                      items:
                        description: Such as always.
                        type: string
                setup:
                  description: 'A digest of what it takes from outside the repository: the Recipe, variables and env.'
                  type: string
                expectedFailuresDigest:
                  description: A digest of the expectedFailuresFile, which is kept in the blob store.
                  type: string
                dependencies:
                  description: The builds that it depends on, by configuration.
                  type: object
                  additionalProperties:
                    description: The name of a Build.
                    type: string
                attempt:
                  description: How often it has been given to a slave.
                  minimum: 0
                  type: integer
                losses:
                  description: How many attempts were lost to trouble that is not the code's. The third ends it.
                  minimum: 0
                  type: integer
                setbacks:
                  description: Those attempts. The next goes to another slave, if there is one.
                  type: array
                  items:
                    description: One attempt that was lost.
                    type: object
                    required:
                      - reason
                      - message
                    properties:
                      reason:
                        description: Why, as one word for programs.
                        type: string
                      message:
                        description: Why, for people.
                        type: string
                      slave:
                        description: The external slave that had it, unless the trouble was with the master.
                        type: string
                pause:
                  description: 'After a lost attempt: the seconds for which no slave gets it.'
                  minimum: 0
                  type: integer
                returns:
                  description: How often an older slave has handed it back without saying why.
                  minimum: 0
                  type: integer
                slave:
                  description: The slave of the current or last attempt.
                  type: object
                  required:
                    - name
                    - properties
                    - owner
                  properties:
                    name:
                      description: Its name.
                      type: string
                    properties:
                      description: Its properties.
                      type: object
                      additionalProperties:
                        description: The value.
                        type: string
                    owner:
                      description: A digest of the key or cookie by which it holds the build.
                      type: string
                    turn:
                      description: How often that cookie has had the build before.
                      minimum: 0
                      type: integer
                    features:
                      description: The protocol extensions in use.
                      type: array
                      items:
                        description: An extension.
                        type: string
                    pod:
                      description: Its pod, if the operator started it.
                      type: string
                formerOwners:
                  description: The slaves that it was taken from. Their late results are dropped.
                  type: array
                  items:
                    description: A digest.
                    type: string
                startedAt:
                  description: When a slave took it.
                  format: date-time
                  type: string
                finishedAt:
                  description: When it ended.
                  format: date-time
                  type: string
                lastActivity:
                  description: When the slave was last heard from, to within a third of the slave timeout.
                  format: date-time
                  type: string
                steps:
                  description: The steps so far.
                  type: array
                  items:
                    description: One step that has begun.
                    type: object
                    required:
                      - id
                      - status
                      - startedAt
                    properties:
                      id:
                        description: Its id in the recipe.
                        type: string
                      description:
                        description: Its description in the recipe.
                        type: string
                      skippedBefore:
                        description: How many steps of the recipe were skipped just before it. Those are not listed.
                        minimum: 0
                        type: integer
                      status:
                        description: Its state.
                        type: string
                        enum:
                          - running
                          - success
                          - failure
                      startedAt:
                        description: When it began.
                        format: date-time
                        type: string
                      finishedAt:
                        description: When it ended.
                        format: date-time
                        type: string
                      errors:
                        description: What went wrong. The log has the whole text.
                        type: array
                        items:
                          description: One error.
                          type: string
                      ignored:
                        description: It failed, but its onerror is ignore.
                        type: boolean
                      expectedFailures:
                        description: It passed although this many tests failed, as all were expected to.
                        minimum: 0
                        type: integer
                      tolerated:
                        description: It passed although tests failed, as the configuration's tolerate allows.
                        type: object
                        properties:
                          existing:
                            description: How many of them the base fails too.
                            minimum: 0
                            type: integer
                          flaky:
                            description: How many of them are known to be flaky.
                            minimum: 0
                            type: integer
                      reports:
                        description: The categories that it reported.
                        type: array
                        items:
                          description: A category.
                          type: string
                shards:
                  description: 'For a build that is split: its shards.'
                  type: array
                  items:
                    description: One shard.
                    type: object
                    required:
                      - build
                      - phase
                    properties:
                      build:
                        description: The name of its Build.
                        type: string
                      phase:
                        description: How it is going, or how it ended.
                        type: string
                        enum:
                          - Pending
                          - Running
                          - Succeeded
                          - Failed
                          - Errored
                          - Cancelled
                      message:
                        description: Why it waits or how it ended.
                        type: string
                      failedSteps:
                        description: 'Once it has come to the steps that run only once: those that failed in it.'
                        type: array
                        items:
                          description: An index in the recipe.
                          minimum: 0
                          type: integer
                      goesOn:
                        description: It came there last, and so runs them.
                        type: boolean
                reports:
                  description: Totals are exact. Items join when the build ends, worst first, as many as fit.
                  type: object
                  properties:
                    test:
                      description: Test results.
                      type: object
                      required:
                        - total
                        - success
                        - failure
                        - error
                        - ignore
                        - items
                      properties:
                        total:
                          description: All tests.
                          minimum: 0
                          type: integer
                        success:
                          description: Tests that passed.
                          minimum: 0
                          type: integer
                        failure:
                          description: Tests that failed.
                          minimum: 0
                          type: integer
                        error:
                          description: Tests that could not finish.
                          minimum: 0
                          type: integer
                        ignore:
                          description: Tests that were skipped.
                          minimum: 0
                          type: integer
                        verdicts:
                          description: How many tests have each verdict.
                          type: object
                          required:
                            - new
                            - stillFailing
                            - expected
                            - flaky
                            - fixed
                            - unexpectedPass
                          properties:
                            new:
                              description: Failing, and not in its last result before.
                              minimum: 0
                              type: integer
                            stillFailing:
                              description: Failing, as in its last result before.
                              minimum: 0
                              type: integer
                            expected:
                              description: Failing, as expectedFailures says.
                              minimum: 0
                              type: integer
                            flaky:
                              description: Seen to both pass and fail with the same inputs.
                              minimum: 0
                              type: integer
                            fixed:
                              description: Passing, after failing in its last result before.
                              minimum: 0
                              type: integer
                            unexpectedPass:
                              description: Passing, although listed in expectedFailures.
                              minimum: 0
                              type: integer
                        fixed:
                          description: The first of the tests that this build fixed.
                          type: array
                          items:
                            description: FIXTURE.NAME
                            type: string
                        items:
                          description: Tests.
                          type: array
                          items:
                            description: One test.
                            type: object
                            required:
                              - status
                            properties:
                              fixture:
                                description: The class, suite or module.
                                type: string
                              name:
                                description: The name within the fixture.
                                type: string
                              suite:
                                description: The suite, for a test that has a namesake.
                                type: string
                              status:
                                description: The outcome.
                                type: string
                                enum:
                                  - success
                                  - failure
                                  - error
                                  - ignore
                              duration:
                                description: Seconds.
                                type: number
                              file:
                                description: The source file.
                                type: string
                              line:
                                description: The line in that file.
                                minimum: 0
                                type: integer
                              traceback:
                                description: The failure message and stack.
                                type: string
                              stdout:
                                description: What the test printed.
                                type: string
                              stderr:
                                description: What the test printed on standard error.
                                type: string
                              suiteOutput:
                                description: 'For a failing test: what its suite printed outside any test.'
                                type: string
                              skipReason:
                                description: 'For a skipped test: why.'
                                type: string
                              flaky:
                                description: It failed before it passed, and the traceback is of that failure.
                                type: boolean
                              verdict:
                                description: How the outcome compares with other builds and with the expected failures.
                                type: string
                                enum:
                                  - new
                                  - still failing
                                  - expected
                                  - flaky
                                  - fixed
                                  - unexpected pass
                              since:
                                description: 'For a failing test: the earliest revision from which it is known to have failed.'
                                type: string
                              culprit:
                                description: 'For a failing test: the revision that broke it, once known.'
                                type: string
                              reason:
                                description: 'For a test that is expected to fail: why.'
                                type: string
                        truncated:
                          description: Items were left out or shortened. The API has the whole report.
                          type: boolean
                    coverage:
                      description: Line coverage.
                      type: object
                      required:
                        - files
                        - lines
                        - covered
                        - percentage
                        - items
                      properties:
                        files:
                          description: Source files.
                          minimum: 0
                          type: integer
                        lines:
                          description: Lines of code.
                          minimum: 0
                          type: integer
                        covered:
                          description: Lines of code that ran.
                          minimum: 0
                          type: integer
                        percentage:
                          description: The share that ran, from 0 to 100.
                          type: number
                        branches:
                          description: Branches in the code, if the tool counts them.
                          minimum: 0
                          type: integer
                        coveredBranches:
                          description: Branches that were taken.
                          minimum: 0
                          type: integer
                        patch:
                          description: 'For a pull request or a try: the coverage of the lines that it changed.'
                          type: object
                          required:
                            - lines
                            - covered
                            - percentage
                          properties:
                            lines:
                              description: Lines of code.
                              minimum: 0
                              type: integer
                            covered:
                              description: Lines of code that ran.
                              minimum: 0
                              type: integer
                            percentage:
                              description: The share that ran, from 0 to 100.
                              type: number
                        change:
                          description: Percentage points gained since the previous build.
                          type: number
                        items:
                          description: Files.
                          type: array
                          items:
                            description: The coverage of one file or unit.
                            type: object
                            required:
                              - lines
                              - covered
                              - percentage
                            properties:
                              name:
                                description: The module or class.
                                type: string
                              file:
                                description: The source file.
                                type: string
                              lines:
                                description: Lines of code.
                                minimum: 0
                                type: integer
                              covered:
                                description: Lines of code that ran.
                                minimum: 0
                                type: integer
                              percentage:
                                description: The share that ran, from 0 to 100.
                                type: number
                              line_hits:
                                description: 'A word per source line: its count, or - if it is not code. In the whole report only.'
                                type: string
                              branches:
                                description: Branches in the code, if the tool counts them.
                                minimum: 0
                                type: integer
                              coveredBranches:
                                description: Branches that were taken.
                                minimum: 0
                                type: integer
                              branch_hits:
                                description: 'A word per line with branches: LINE:TAKEN/ALL, or LINE: and a 1 or 0 for each. In the whole report only.'
                                type: string
                        truncated:
                          description: Items were left out or shortened. The API has the whole report.
                          type: boolean
                    lint:
                      description: Static analysis.
                      type: object
                      required:
                        - problems
                        - error
                        - warning
                        - refactor
                        - convention
                        - items
                      properties:
                        problems:
                          description: All problems, those of no known category too.
                          minimum: 0
                          type: integer
                        error:
                          description: Problems of the category error.
                          minimum: 0
                          type: integer
                        warning:
                          description: Problems of the category warning.
                          minimum: 0
                          type: integer
                        refactor:
                          description: Problems of the category refactor.
                          minimum: 0
                          type: integer
                        convention:
                          description: Problems of the category convention.
                          minimum: 0
                          type: integer
                        new:
                          description: Problems that the baseline did not have, wherever their lines have moved.
                          minimum: 0
                          type: integer
                        change:
                          description: Problems gained since the previous build.
                          type: number
                        items:
                          description: Problems.
                          type: array
                          items:
                            description: One problem.
                            type: object
                            properties:
                              file:
                                description: The source file.
                                type: string
                              line:
                                description: The line in that file.
                                minimum: 0
                                type: integer
                              category:
                                description: error, warning, refactor or convention.
                                type: string
                              type:
                                description: The rule.
                                type: string
                              tag:
                                description: The function or symbol.
                                type: string
                              msg:
                                description: The message.
                                type: string
                              new:
                                description: The baseline did not have it.
                                type: boolean
                        truncated:
                          description: Items were left out or shortened. The API has the whole report.
                          type: boolean
                    metric:
                      description: Numbers that the build measured.
                      type: object
                      required:
                        - total
                        - items
                      properties:
                        total:
                          description: All measurements.
                          minimum: 0
                          type: integer
                        worse:
                          description: Those that are worse than usual. They come first, and fail nothing.
                          minimum: 0
                          type: integer
                        items:
                          description: Measurements.
                          type: array
                          items:
                            description: One measurement.
                            type: object
                            required:
                              - name
                              - value
                            properties:
                              name:
                                description: What was measured.
                                type: string
                              value:
                                description: The number.
                                type: number
                              unit:
                                description: Its unit.
                                type: string
                              worse:
                                description: It is worse than in the recent builds of the branch, by more than its usual noise.
                                type: boolean
                              usual:
                                description: 'For one that is worse: the median of those builds.'
                                type: number
                        truncated:
                          description: Items were left out or shortened. The API has the whole report.
                          type: boolean
                attachments:
                  description: The first of its attachments. The API lists all.
                  type: array
                  items:
                    description: One file.
                    type: object
                    required:
                      - name
                      - size
                    properties:
                      name:
                        description: Its name, which may be a path.
                        type: string
                      description:
                        description: What it is.
                        type: string
                      size:
                        description: Bytes.
                        minimum: 0
                        type: integer
                previous:
                  description: The build that it was compared with.
                  type: object
                  required:
                    - build
                    - phase
                  properties:
                    build:
                      description: Its name.
                      type: string
                    phase:
                      description: How it ended.
                      type: string
                      enum:
                        - Pending
                        - Running
                        - Succeeded
                        - Failed
                        - Errored
                        - Cancelled
                    revision:
                      description: Its revision.
                      type: string
                culprit:
                  description: The revision that caused its newest failure, once known.
                  type: string
                suspects:
                  description: 'Until then: the revisions that may have, newest first; at most 50.'
                  type: array
                  items:
                    description: A revision.
                    type: string
                bisection:
                  description: What is known of the cause of its newest failure.
                  type: object
                  required:
                    - state
                  properties:
                    state:
                      description: How far the search has come.
                      type: string
                      enum:
                        - searching
                        - found
                        - inconclusive
                    message:
                      description: The culprit, the suspects, or why there is none.
                      type: string
                    commit:
                      description: One revision.
                      type: object
                      required:
                        - revision
                        - author
                        - message
                        - time
                        - position
                      properties:
                        revision:
                          description: Its full id.
                          type: string
                        author:
                          description: The author's name.
                          type: string
                        email:
                          description: The author's address.
                          type: string
                        message:
                          description: The start of the commit message.
                          type: string
                        time:
                          description: When it was committed.
                          format: date-time
                          type: string
                        position:
                          description: Its distance from the start of the history.
                          minimum: 0
                          type: integer
                        skipCi:
                          description: Its message says [skip ci] or [ci skip].
                          type: boolean
                causes:
                  description: The same for each of its failures, the newest first; at most 10.
                  type: array
                  items:
                    description: Failures that began together, and what is known of their cause.
                    type: object
                    required:
                      - state
                      - message
                      - failures
                      - count
                    properties:
                      state:
                        description: found names a culprit. outside means that the cause is not in the repository.
                        type: string
                        enum:
                          - searching
                          - found
                          - flaky
                          - outside
                          - inconclusive
                      message:
                        description: The culprit, the suspects, or why there is none.
                        type: string
                      failures:
                        description: The first of the failures.
                        type: array
                        items:
                          description: FIXTURE.NAME, or "step ID".
                          type: string
                      count:
                        description: How many failures there are.
                        minimum: 0
                        type: integer
                      new:
                        description: Some of them are not in the branch's results before this build.
                        type: boolean
                      culprit:
                        description: One revision.
                        type: object
                        required:
                          - revision
                          - author
                          - message
                          - time
                          - position
                        properties:
                          revision:
                            description: Its full id.
                            type: string
                          author:
                            description: The author's name.
                            type: string
                          email:
                            description: The author's address.
                            type: string
                          message:
                            description: The start of the commit message.
                            type: string
                          time:
                            description: When it was committed.
                            format: date-time
                            type: string
                          position:
                            description: Its distance from the start of the history.
                            minimum: 0
                            type: integer
                          skipCi:
                            description: Its message says [skip ci] or [ci skip].
                            type: boolean
                      suspects:
                        description: 'Until there is a culprit: the revisions that may be it, newest first.'
                        type: array
                        items:
                          description: A revision.
                          type: string
                      suspectAuthor:
                        description: 'Without bisect: the address of the author, if all suspects have the same one.'
                        type: string
                judgement:
                  description: A digest of the verdicts and causes, which change when there is more evidence.
                  type: string
                notifications:
                  description: Present if the configuration had notify when the build was queued.
                  type: array
                  items:
                    description: The state of one notification.
                    type: object
                    required:
                      - target
                      - state
                    properties:
                      target:
                        description: Which entry of notify it is for.
                        type: string
                      state:
                        description: Whether the result has been delivered.
                        type: string
                        enum:
                          - pending
                          - sent
                          - failed
                          - skipped
                      start:
                        description: 'For a commit status, until the build ends: whether the forge knows that it runs.'
                        type: string
                        enum:
                          - pending
                          - sent
                          - failed
                          - skipped
                      attempts:
                        description: Failed attempts so far.
                        minimum: 0
                        type: integer
                      message:
                        description: Why the last attempt failed, or why it was skipped.
                        type: string
