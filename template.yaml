AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: Hookline, a serverless webhook dispatcher

Parameters:
  DefaultProfile:
    Description: The profile of a webhook that names none.
    Type: String
    Default: standard
    MinLength: 1
  RetentionDays:
    Description: How long finished events and deliveries are kept.
    Type: Number
    Default: 30
    MinValue: 1
    MaxValue: 3650
  Vault:
    Description: Where new signing secrets go. Existing webhooks keep working after a switch.
    Type: String
    Default: secrets-manager
    AllowedValues: [secrets-manager, sealed]
  ExistingTableName:
    Description: A restored table to run on, in place of the stack's own, which stays as it is. See docs/restoring.md.
    Type: String
    Default: ""
    AllowedPattern: "([A-Za-z0-9_.-]{3,255})?"
    ConstraintDescription: must be a table's name, not its ARN
  PublicUrl:
    Description: The API's address under a custom domain, with any base path. Portal links begin with it. Empty follows the request.
    Type: String
    Default: ""
    AllowedPattern: "(https://[a-z0-9.-]+(/[A-Za-z0-9._~-]+)*/?)?"
    ConstraintDescription: must be an address such as https://api.example.com/hooks, with its host in lower case
  EventBusName:
    Description: An existing EventBridge bus to take events from; needs EventPattern. Empty makes a bus.
    Type: String
    Default: ""
  EventPattern:
    Description: Which of the bus's events to take, as JSON. Empty takes all from the stack's own bus.
    Type: String
    Default: ""
  TopicArn:
    Description: An existing SNS topic to take events from. Empty makes an encrypted topic, to which EventBridge, S3 and CloudWatch cannot publish.
    Type: String
    Default: ""
    AllowedPattern: "(arn:[^:]+:sns:.+)?"
  TopicRawDelivery:
    Description: Whether the topic is subscribed to with raw message delivery.
    Type: String
    Default: "false"
    AllowedValues: ["false", "true"]
  SubnetIds:
    Description: Private subnets behind a NAT gateway, comma-separated, to send from a fixed address. Needs SecurityGroupIds.
    Type: String
    Default: ""
    AllowedPattern: "(subnet-[0-9a-f]+(,subnet-[0-9a-f]+)*)?"
  SecurityGroupIds:
    Description: Security groups for SubnetIds, comma-separated. To leave a VPC, empty SubnetIds first, and this 20 minutes later.
    Type: String
    Default: ""
    AllowedPattern: "(sg-[0-9a-f]+(,sg-[0-9a-f]+)*)?"
  AlarmTopicArn:
    Description: An SNS topic that is told when an alarm fires or clears. CloudWatch cannot publish to one that is encrypted with alias/aws/sns.
    Type: String
    Default: ""
    AllowedPattern: "(arn:[^:]+:sns:.+)?"
  EmailFrom:
    Description: An address that SES has verified in this region. With it, a tenant's contact_email hears of failing webhooks.
    Type: String
    Default: ""
    AllowedPattern: "([A-Za-z0-9._%+=-]+@[A-Za-z0-9.-]+)?"
    ConstraintDescription: must be a bare address, such as webhooks@example.com
  CreateDashboard:
    Description: Whether to make a CloudWatch dashboard. AWS bills an account's fourth and later ones.
    Type: String
    Default: "false"
    AllowedValues: ["false", "true"]
  LogRetentionDays:
    Description: How long log lines are kept.
    Type: Number
    Default: 30
    AllowedValues: [1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 2192, 2557, 2922, 3288, 3653]
  PublishRateLimit:
    Description: Requests a second that API Gateway admits to each of the three publishing routes. At most the account's quota.
    Type: Number
    Default: 2500
    MinValue: 1
  PublishBurstLimit:
    Description: The burst that goes with PublishRateLimit.
    Type: Number
    Default: 1250
    MinValue: 1
  ManageRateLimit:
    Description: Requests a second, and the burst, that API Gateway admits to the rest of the API and the console.
    Type: Number
    Default: 200
    MinValue: 1
  DeliverConcurrency:
    Description: The most batches of ten deliveries to quick receivers in progress at once.
    Type: Number
    Default: 500
    MinValue: 2
    MaxValue: 1000
  SlowDeliverConcurrency:
    Description: The same for the slow pool, which has receivers that are slow or hang, and work that waits for a rate limit.
    Type: Number
    Default: 200
    MinValue: 2
    MaxValue: 1000
  DeliverBatchingWindowSeconds:
    Description: How long Lambda may gather deliveries to quick receivers into a batch. It lowers the bill, and any window can add 20 s on a quiet queue.
    Type: Number
    Default: 0
    MinValue: 0
    # Sweep takes a wake-up for lost after 90 s.
    MaxValue: 60
  IntakeConcurrency:
    Description: The most batches of ten intake messages in progress at once, so that a backlog leaves room for the other functions.
    Type: Number
    Default: 100
    MinValue: 2
    MaxValue: 1000
  DeliverMemoryMB:
    Description: The memory of the deliver function.
    Type: Number
    Default: 256
    MinValue: 128
    MaxValue: 10240
  SweepMemoryMB:
    Description: The memory, and with it the CPU share, of the sweep function. Raise it if sweep falls behind.
    Type: Number
    Default: 512
    MinValue: 128
    MaxValue: 10240
  Architecture:
    Description: The functions' CPU. It must be the FUNCTION_ARCH that they were built with. make deploy uses that, whatever this says.
    Type: String
    Default: arm64
    AllowedValues: [arm64, x86_64]
  AllowLoopbackReceivers:
    Description: For tests on an emulator only. Accepts http:// URLs and loopback receivers.
    Type: String
    Default: "false"
    AllowedValues: ["false", "true"]

Rules:
  ExistingBusNeedsPattern:
    RuleCondition: !Not [!Equals [!Ref EventBusName, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref EventPattern, ""]]
        AssertDescription: With EventBusName, set EventPattern to the events that should become webhooks.
  SubnetsNeedSecurityGroups:
    RuleCondition: !Not [!Equals [!Ref SubnetIds, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref SecurityGroupIds, ""]]
        AssertDescription: With SubnetIds, set SecurityGroupIds.

Conditions:
  OwnTable: !Equals [!Ref ExistingTableName, ""]
  OwnBus: !Equals [!Ref EventBusName, ""]
  OwnTopic: !Equals [!Ref TopicArn, ""]
  HasEventPattern: !Not [!Equals [!Ref EventPattern, ""]]
  InVpc: !And [!Not [!Equals [!Ref SubnetIds, ""]], !Not [!Equals [!Ref SecurityGroupIds, ""]]]
  # Lambda deletes a function's network interfaces with its role, up to 20 minutes after it has left the subnets.
  MayHaveInterfaces: !Not [!Equals [!Ref SecurityGroupIds, ""]]
  HasAlarmTopic: !Not [!Equals [!Ref AlarmTopicArn, ""]]
  HasEmailFrom: !Not [!Equals [!Ref EmailFrom, ""]]
  HasBatchingWindow: !Not [!Equals [!Ref DeliverBatchingWindowSeconds, "0"]]
  HasDashboard: !Equals [!Ref CreateDashboard, "true"]

Globals:
  Function:
    Runtime: provided.al2023
    Handler: bootstrap
    Architectures: [!Ref Architecture]
    # At WARN, Lambda leaves out its own start and report lines, which would outweigh Hookline's.
    # Embedded metrics carry no level and so count as INFO.
    LoggingConfig: {LogGroup: !Ref LogGroup, LogFormat: JSON, ApplicationLogLevel: INFO, SystemLogLevel: WARN}
    Environment:
      Variables:
        # No garbage is collected during a cold start. The functions lower this once they have run.
        GOGC: "400"
        HOOKLINE_STACK: !Ref AWS::StackName
        HOOKLINE_TABLE: !If [OwnTable, !Ref Table, !Ref ExistingTableName]
        HOOKLINE_QUEUE_URL: !Ref WakeupQueue
        HOOKLINE_SLOW_QUEUE_URL: !Ref SlowWakeupQueue
        HOOKLINE_INTAKE_QUEUE_URL: !Ref IntakeQueue
        HOOKLINE_INTAKE_DEAD_LETTER_QUEUE_URL: !Ref IntakeDeadLetterQueue
        HOOKLINE_ADMIN_KEY_SECRET: !Ref AdminKey
        HOOKLINE_SEALING_KEY_SECRET: !Ref SealingKey
        HOOKLINE_SECRET_PREFIX: !Sub hookline/${AWS::StackName}/webhooks/
        HOOKLINE_VAULT: !Ref Vault
        HOOKLINE_DEFAULT_PROFILE: !Ref DefaultProfile
        HOOKLINE_RETENTION_DAYS: !Ref RetentionDays
        HOOKLINE_EMAIL_FROM: !Ref EmailFrom
        HOOKLINE_PUBLIC_URL: !Ref PublicUrl
        HOOKLINE_ALLOW_LOOPBACK: !Ref AllowLoopbackReceivers
        # Empty means AWS. `sam local` can set only the variables that are declared here.
        AWS_ENDPOINT_URL: ""

Resources:
  # Data. What is retained has a generated name, so a new stack of the same name does not run into it.

  # It stays in the stack under ExistingTableName, so that a restore can be undone. It is kept even when the stack's
  # creation fails, since the rollback would fail on its deletion protection.
  Table:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      DeletionProtectionEnabled: true
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
        - {AttributeName: tpk, AttributeType: S}
        - {AttributeName: tsk, AttributeType: S}
        - {AttributeName: spk, AttributeType: S}
        - {AttributeName: ssk, AttributeType: S}
        - {AttributeName: dpk, AttributeType: S}
        - {AttributeName: dsk, AttributeType: S}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}
        - {AttributeName: sk, KeyType: RANGE}
      GlobalSecondaryIndexes:
        - IndexName: tenant
          KeySchema:
            - {AttributeName: tpk, KeyType: HASH}
            - {AttributeName: tsk, KeyType: RANGE}
          Projection: {ProjectionType: KEYS_ONLY}
        - IndexName: status
          KeySchema:
            - {AttributeName: spk, KeyType: HASH}
            - {AttributeName: ssk, KeyType: RANGE}
          Projection: {ProjectionType: KEYS_ONLY}
        - IndexName: due
          KeySchema:
            - {AttributeName: dpk, KeyType: HASH}
            - {AttributeName: dsk, KeyType: RANGE}
          Projection: {ProjectionType: KEYS_ONLY}
      TimeToLiveSpecification: {AttributeName: exp, Enabled: true}
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      SSESpecification: {SSEEnabled: true}

  # Changing GenerateSecretString on a live stack generates a new value: for SealingKey, that loses every sealed secret.
  SealingKey:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: The key of Hookline's sealed vault. Never change or rotate it.
      GenerateSecretString: {PasswordLength: 64, ExcludePunctuation: true}

  AdminKey:
    Type: AWS::SecretsManager::Secret
    Properties:
      Description: Hookline's first admin key.
      GenerateSecretString: {PasswordLength: 48, ExcludePunctuation: true}

  LogGroup:
    Type: AWS::Logs::LogGroup
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  # Queues. The settings of both wake-up queues are those of internal/queue/queue.go.

  WakeupQueue:
    Type: AWS::SQS::Queue
    Properties:
      VisibilityTimeout: 720
      MessageRetentionPeriod: 1209600
      SqsManagedSseEnabled: true
      RedrivePolicy: {deadLetterTargetArn: !GetAtt WakeupDeadLetterQueue.Arn, maxReceiveCount: 100}

  SlowWakeupQueue:
    Type: AWS::SQS::Queue
    Properties:
      VisibilityTimeout: 720
      MessageRetentionPeriod: 1209600
      SqsManagedSseEnabled: true
      RedrivePolicy: {deadLetterTargetArn: !GetAtt WakeupDeadLetterQueue.Arn, maxReceiveCount: 100}

  WakeupDeadLetterQueue:
    Type: AWS::SQS::Queue
    Properties:
      MessageRetentionPeriod: 1209600
      SqsManagedSseEnabled: true

  # A message here is the only copy of its event, so it is tried for 50 hours, and the queues outlive the stack.
  # Ingest moves an unreadable one to the dead-letter queue at once.
  IntakeQueue:
    Type: AWS::SQS::Queue
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      VisibilityTimeout: 180
      MessageRetentionPeriod: 1209600
      SqsManagedSseEnabled: true
      RedrivePolicy: {deadLetterTargetArn: !GetAtt IntakeDeadLetterQueue.Arn, maxReceiveCount: 1000}

  IntakeDeadLetterQueue:
    Type: AWS::SQS::Queue
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      MessageRetentionPeriod: 1209600
      SqsManagedSseEnabled: true

  # Functions. Each has a role of its own, since the policies that SAM attaches reach every queue in the account.
  # DependsOn has an upgrade replace deliver first and then sweep, so that neither meets records newer than itself.
  # Ingest comes last, since it relies on manage to wait out the time for which it keeps a tenant's routes.

  IngestFunction:
    Type: AWS::Serverless::Function
    DependsOn: ManageFunction
    Metadata: {BuildMethod: makefile}
    Properties:
      Description: Accepts events
      CodeUri: .
      Role: !GetAtt IngestRole.Arn
      MemorySize: 512
      Timeout: 29
      # Deliver's announcements come back to it through ingest, once. The SDK passes on the invocation's count of
      # such rounds, not the message's, so Lambda might take a long outage for a loop and drop other events of the batch.
      RecursiveLoop: Allow
      Events:
        Intake:
          Type: SQS
          Properties:
            Queue: !GetAtt IntakeQueue.Arn
            BatchSize: 10
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: !Ref IntakeConcurrency}

  DeliverFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile}
    Properties:
      Description: Sends webhooks
      CodeUri: .
      Role: !GetAtt DeliverRole.Arn
      MemorySize: !Ref DeliverMemoryMB
      Timeout: 120
      RecursiveLoop: Allow
      VpcConfig: !If
        - InVpc
        - {SubnetIds: !Split [",", !Ref SubnetIds], SecurityGroupIds: !Split [",", !Ref SecurityGroupIds]}
        - !Ref AWS::NoValue
      Events:
        Wakeups:
          Type: SQS
          Properties:
            Queue: !GetAtt WakeupQueue.Arn
            # Lambda takes more than ten only with a window.
            BatchSize: !If [HasBatchingWindow, 30, 10]
            MaximumBatchingWindowInSeconds: !Ref DeliverBatchingWindowSeconds
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: !Ref DeliverConcurrency}
        SlowWakeups:
          Type: SQS
          Properties:
            Queue: !GetAtt SlowWakeupQueue.Arn
            BatchSize: 10
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: !Ref SlowDeliverConcurrency}

  ManageFunction:
    Type: AWS::Serverless::Function
    DependsOn: SweepFunction
    Metadata: {BuildMethod: makefile}
    Properties:
      Description: Serves the API and the console
      CodeUri: .
      Role: !GetAtt ManageRole.Arn
      MemorySize: 512
      Timeout: 29
      VpcConfig: !If
        - InVpc
        - {SubnetIds: !Split [",", !Ref SubnetIds], SecurityGroupIds: !Split [",", !Ref SecurityGroupIds]}
        - !Ref AWS::NoValue

  SweepFunction:
    Type: AWS::Serverless::Function
    DependsOn: DeliverFunction
    Metadata: {BuildMethod: makefile}
    Properties:
      Description: Wakes parked deliveries and repairs lost wake-ups
      CodeUri: .
      Role: !GetAtt SweepRole.Arn
      MemorySize: !Ref SweepMemoryMB
      Timeout: 55
      # The next minute's sweep is the retry.
      EventInvokeConfig: {MaximumRetryAttempts: 0, MaximumEventAgeInSeconds: 60}
      Events:
        EachMinute:
          Type: Schedule
          Properties:
            Schedule: rate(1 minute)

  # Permissions. A test holds them against the calls that each function makes. Lambda itself uses those named Poll.

  LoggingPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [logs:CreateLogStream, logs:PutLogEvents]
            Resource: !GetAtt LogGroup.Arn

  IngestRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: "sts:AssumeRole"}]
      ManagedPolicyArns: [!Ref LoggingPolicy]
      Policies:
        - PolicyName: ingest
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:BatchWriteItem]
                Resource: !If [OwnTable, !GetAtt Table.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTableName}"]
              - Sid: Poll
                Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
                Resource: !GetAtt IntakeQueue.Arn
              - Effect: Allow
                Action: [sqs:SendMessage]
                Resource: [!GetAtt WakeupQueue.Arn, !GetAtt SlowWakeupQueue.Arn, !GetAtt IntakeDeadLetterQueue.Arn]
              - Effect: Allow
                Action: [secretsmanager:GetSecretValue]
                Resource: !Ref AdminKey

  DeliverRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: "sts:AssumeRole"}]
      ManagedPolicyArns:
        - !Ref LoggingPolicy
        - !If [MayHaveInterfaces, !Sub "arn:${AWS::Partition}:iam::aws:policy/service-role/AWSLambdaVPCAccessExecutionRole", !Ref AWS::NoValue]
      Policies:
        - PolicyName: deliver
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:DeleteItem]
                Resource: !If [OwnTable, !GetAtt Table.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTableName}"]
              - Sid: Poll
                Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
                Resource: [!GetAtt WakeupQueue.Arn, !GetAtt SlowWakeupQueue.Arn]
              - Effect: Allow
                Action: [sqs:ChangeMessageVisibility, sqs:GetQueueAttributes]
                Resource: [!GetAtt WakeupQueue.Arn, !GetAtt SlowWakeupQueue.Arn]
              - Effect: Allow
                Action: [sqs:SendMessage]
                Resource: [!GetAtt SlowWakeupQueue.Arn, !GetAtt IntakeQueue.Arn]
              - Effect: Allow
                Action: [secretsmanager:GetSecretValue]
                Resource: !Ref SealingKey
              - Effect: Allow
                Action: [secretsmanager:GetSecretValue]
                Resource: !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:hookline/${AWS::StackName}/webhooks/*

  ManageRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: "sts:AssumeRole"}]
      ManagedPolicyArns:
        - !Ref LoggingPolicy
        - !If [MayHaveInterfaces, !Sub "arn:${AWS::Partition}:iam::aws:policy/service-role/AWSLambdaVPCAccessExecutionRole", !Ref AWS::NoValue]
      Policies:
        - PolicyName: manage
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:BatchWriteItem, dynamodb:DeleteItem]
                Resource: !If [OwnTable, !GetAtt Table.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTableName}"]
              - Effect: Allow
                Action: [dynamodb:Query]
                Resource: !If [OwnTable, !Sub "${Table.Arn}/index/*", !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTableName}/index/*"]
              - Effect: Allow
                Action: [sqs:SendMessage]
                Resource: [!GetAtt WakeupQueue.Arn, !GetAtt SlowWakeupQueue.Arn]
              - Effect: Allow
                Action: [secretsmanager:GetSecretValue]
                Resource: [!Ref AdminKey, !Ref SealingKey]
              - Effect: Allow
                Action:
                  - secretsmanager:CreateSecret
                  - secretsmanager:DescribeSecret
                  - secretsmanager:GetSecretValue
                  - secretsmanager:PutSecretValue
                  - secretsmanager:UpdateSecretVersionStage
                  - secretsmanager:DeleteSecret
                  - secretsmanager:RestoreSecret
                Resource: !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:hookline/${AWS::StackName}/webhooks/*

  # The verified identity may be the address or its domain, and may bring a configuration set, so the condition is what narrows this.
  MailPolicy:
    Type: AWS::IAM::ManagedPolicy
    Condition: HasEmailFrom
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [ses:SendEmail]
            Resource:
              - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:identity/*
              - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/*
            Condition: {StringEquals: {"ses:FromAddress": !Ref EmailFrom}}

  SweepRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: "sts:AssumeRole"}]
      ManagedPolicyArns:
        - !Ref LoggingPolicy
        - !If [HasEmailFrom, !Ref MailPolicy, !Ref AWS::NoValue]
      Policies:
        - PolicyName: sweep
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:DeleteItem]
                Resource: !If [OwnTable, !GetAtt Table.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTableName}"]
              - Effect: Allow
                Action: [dynamodb:Query]
                Resource: !If [OwnTable, !Sub "${Table.Arn}/index/*", !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTableName}/index/*"]
              - Effect: Allow
                Action: [sqs:SendMessage, sqs:GetQueueAttributes]
                Resource: [!GetAtt WakeupQueue.Arn, !GetAtt SlowWakeupQueue.Arn]
              - Effect: Allow
                Action: [sqs:SendMessage]
                Resource: !GetAtt IntakeQueue.Arn
              - Effect: Allow
                Action: [secretsmanager:DeleteSecret]
                Resource: !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:hookline/${AWS::StackName}/webhooks/*

  # The API. A route key cannot end in a slash, so manage, which has every route, answers that spelling.

  Api:
    Type: AWS::ApiGatewayV2::Api
    Properties:
      Name: !Ref AWS::StackName
      ProtocolType: HTTP

  Stage:
    Type: AWS::ApiGatewayV2::Stage
    DependsOn: [PublishRoute, PublishBatchRoute, PublishMessageRoute]
    Properties:
      ApiId: !Ref Api
      StageName: $default
      AutoDeploy: true
      DefaultRouteSettings: {ThrottlingRateLimit: !Ref ManageRateLimit, ThrottlingBurstLimit: !Ref ManageRateLimit}
      RouteSettings:
        POST /api/v1/events: {ThrottlingRateLimit: !Ref PublishRateLimit, ThrottlingBurstLimit: !Ref PublishBurstLimit}
        POST /api/v1/events/batch: {ThrottlingRateLimit: !Ref PublishRateLimit, ThrottlingBurstLimit: !Ref PublishBurstLimit}
        POST /api/v1/app/{app}/msg: {ThrottlingRateLimit: !Ref PublishRateLimit, ThrottlingBurstLimit: !Ref PublishBurstLimit}

  PublishRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties:
      ApiId: !Ref Api
      RouteKey: POST /api/v1/events
      Target: !Sub integrations/${IngestIntegration}

  PublishBatchRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties:
      ApiId: !Ref Api
      RouteKey: POST /api/v1/events/batch
      Target: !Sub integrations/${IngestIntegration}

  PublishMessageRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties:
      ApiId: !Ref Api
      RouteKey: POST /api/v1/app/{app}/msg
      Target: !Sub integrations/${IngestIntegration}

  DefaultRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties:
      ApiId: !Ref Api
      RouteKey: $default
      Target: !Sub integrations/${ManageIntegration}

  IngestIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !GetAtt IngestFunction.Arn
      PayloadFormatVersion: "2.0"
      TimeoutInMillis: 30000

  IngestPermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref IngestFunction
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  ManageIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !GetAtt ManageFunction.Arn
      PayloadFormatVersion: "2.0"
      TimeoutInMillis: 30000

  ManagePermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref ManageFunction
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  # Producers inside AWS. The bus and the topic feed the intake queue, which outlasts an outage of ingest.

  Bus:
    Type: AWS::Events::EventBus
    Condition: OwnBus
    Properties:
      Name: !Ref AWS::StackName

  BusRule:
    Type: AWS::Events::Rule
    Properties:
      EventBusName: !If [OwnBus, !Ref Bus, !Ref EventBusName]
      EventPattern: !If [HasEventPattern, !Ref EventPattern, {source: [{prefix: ""}]}]
      Targets:
        - Id: intake
          Arn: !GetAtt IntakeQueue.Arn
          DeadLetterConfig: {Arn: !GetAtt IntakeDeadLetterQueue.Arn}

  Topic:
    Type: AWS::SNS::Topic
    Condition: OwnTopic
    Properties:
      KmsMasterKeyId: alias/aws/sns

  TopicSubscription:
    Type: AWS::SNS::Subscription
    DependsOn: IntakeQueuePolicy
    Properties:
      TopicArn: !If [OwnTopic, !Ref Topic, !Ref TopicArn]
      Protocol: sqs
      Endpoint: !GetAtt IntakeQueue.Arn
      RawMessageDelivery: !Ref TopicRawDelivery
      RedrivePolicy: {deadLetterTargetArn: !GetAtt IntakeDeadLetterQueue.Arn}

  IntakeQueuePolicy:
    Type: AWS::SQS::QueuePolicy
    Properties:
      Queues: [!Ref IntakeQueue]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: [events.amazonaws.com, sns.amazonaws.com]}
            Action: sqs:SendMessage
            Resource: !GetAtt IntakeQueue.Arn
            Condition:
              ArnEquals:
                aws:SourceArn: [!GetAtt BusRule.Arn, !If [OwnTopic, !Ref Topic, !Ref TopicArn]]

  IntakeDeadLetterQueuePolicy:
    Type: AWS::SQS::QueuePolicy
    Properties:
      Queues: [!Ref IntakeDeadLetterQueue]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: [events.amazonaws.com, sns.amazonaws.com]}
            Action: sqs:SendMessage
            Resource: !GetAtt IntakeDeadLetterQueue.Arn
            Condition:
              ArnEquals:
                aws:SourceArn: [!GetAtt BusRule.Arn, !If [OwnTopic, !Ref Topic, !Ref TopicArn]]

  ProducerPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Publish events to Hookline, for any tenant
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [events:PutEvents]
            Resource: !Sub
              - arn:${AWS::Partition}:events:${AWS::Region}:${AWS::AccountId}:event-bus/${Name}
              - Name: !If [OwnBus, !Ref Bus, !Ref EventBusName]
          - Effect: Allow
            Action: [sns:Publish]
            Resource: !If [OwnTopic, !Ref Topic, !Ref TopicArn]
          - Effect: Allow
            Action: [sqs:SendMessage]
            Resource: !GetAtt IntakeQueue.Arn
          - Effect: Allow
            Action: [lambda:InvokeFunction]
            Resource: !GetAtt IngestFunction.Arn

  # Alarms.

  WakeupDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-WakeupDeadLetters
      AlarmDescription: Hookline kept failing on a wake-up. See docs/operating.md.
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt WakeupDeadLetterQueue.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      Threshold: 0
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  IntakeDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-IntakeDeadLetters
      AlarmDescription: A producer's message did not become an event. See docs/operating.md.
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt IntakeDeadLetterQueue.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      Threshold: 0
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  # A wake-up ages while it is hidden for a backoff, up to 15 minutes at a time, so a lower threshold would cry wolf.
  OldestWakeupAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-OldestWakeup
      AlarmDescription: A wake-up has been in the queue for over an hour. See docs/operating.md.
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !GetAtt WakeupQueue.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 2
      Threshold: 3600
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  OldestSlowWakeupAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-OldestSlowWakeup
      AlarmDescription: A wake-up has been in the slow queue for over an hour. See docs/operating.md.
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !GetAtt SlowWakeupQueue.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 2
      Threshold: 3600
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  OldestIntakeMessageAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-OldestIntakeMessage
      AlarmDescription: A producer's message has waited for over five minutes. See docs/operating.md.
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !GetAtt IntakeQueue.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 2
      Threshold: 300
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  MessagesInFlightAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-MessagesInFlight
      AlarmDescription: Half of SQS's limit on messages in flight is in use. See docs/operating.md.
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesNotVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt WakeupQueue.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      Threshold: 60000
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  IngestErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-IngestErrors
      AlarmDescription: The ingest function crashed, timed out or returned an error. See docs/operating.md.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref IngestFunction}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      Threshold: 0
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  DeliverErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-DeliverErrors
      AlarmDescription: The deliver function crashed, timed out or returned an error. See docs/operating.md.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref DeliverFunction}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      Threshold: 0
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  ManageErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-ManageErrors
      AlarmDescription: The manage function crashed, timed out or returned an error. See docs/operating.md.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref ManageFunction}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      Threshold: 0
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  SweepErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-SweepErrors
      AlarmDescription: The sweep function crashed, timed out or returned an error. See docs/operating.md.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref SweepFunction}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 2
      Threshold: 0
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  ApiErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-ApiErrors
      AlarmDescription: The API keeps answering 5xx. See docs/operating.md.
      Namespace: AWS/ApiGateway
      MetricName: 5xx
      Dimensions: [{Name: ApiId, Value: !Ref Api}]
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 3
      Threshold: 0
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  # Faults, QueueWaitSeconds and HeldSeconds have no zeros, and an alarm skips gaps to reach older values, so these are filled.
  # The newest period may be filled only because its values are late, hence two of three.
  FaultsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-Faults
      AlarmDescription: Hookline keeps failing on messages, through no fault of a receiver. See docs/operating.md.
      Metrics:
        - {Id: filled, Expression: "FILL(written, 0)"}
        - Id: written
          ReturnData: false
          MetricStat:
            Metric: {Namespace: Hookline, MetricName: Faults, Dimensions: [{Name: Stack, Value: !Ref AWS::StackName}]}
            Stat: Sum
            Period: 300
      EvaluationPeriods: 3
      DatapointsToAlarm: 2
      Threshold: 0
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  SweepLagAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-SweepLag
      AlarmDescription: Sweep has stopped, or is over ten minutes behind. See docs/operating.md.
      Namespace: Hookline
      MetricName: SweepLagSeconds
      Dimensions: [{Name: Stack, Value: !Ref AWS::StackName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 2
      Threshold: 600
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: breaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  QueueWaitAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-QueueWait
      AlarmDescription: Deliveries wait over five minutes for a deliverer. See docs/operating.md.
      Metrics:
        - {Id: filled, Expression: "FILL(written, 0)"}
        - Id: written
          ReturnData: false
          MetricStat:
            Metric: {Namespace: Hookline, MetricName: QueueWaitSeconds, Dimensions: [{Name: Stack, Value: !Ref AWS::StackName}]}
            Stat: Maximum
            Period: 300
      EvaluationPeriods: 3
      DatapointsToAlarm: 2
      Threshold: 300
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  HeldAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-Held
      AlarmDescription: An event has been held for a rate limit or a circuit breaker for over six hours. See docs/operating.md.
      Metrics:
        - {Id: filled, Expression: "FILL(written, 0)"}
        - Id: written
          ReturnData: false
          MetricStat:
            Metric: {Namespace: Hookline, MetricName: HeldSeconds, Dimensions: [{Name: Stack, Value: !Ref AWS::StackName}]}
            Stat: Maximum
            Period: 300
      EvaluationPeriods: 3
      DatapointsToAlarm: 2
      Threshold: 21600
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  # An index that is throttled refuses the table's writes, but counts that under its own name.
  TableThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-TableThrottles
      AlarmDescription: DynamoDB keeps throttling the table or an index. See docs/operating.md.
      Metrics:
        - {Id: throttles, Expression: "FILL(reads, 0) + FILL(writes, 0) + FILL(tenantWrites, 0) + FILL(statusWrites, 0) + FILL(dueWrites, 0)"}
        - Id: reads
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/DynamoDB
              MetricName: ReadThrottleEvents
              Dimensions: [{Name: TableName, Value: !If [OwnTable, !Ref Table, !Ref ExistingTableName]}]
            Stat: Sum
            Period: 300
        - Id: writes
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/DynamoDB
              MetricName: WriteThrottleEvents
              Dimensions: [{Name: TableName, Value: !If [OwnTable, !Ref Table, !Ref ExistingTableName]}]
            Stat: Sum
            Period: 300
        - Id: tenantWrites
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/DynamoDB
              MetricName: WriteThrottleEvents
              Dimensions: [{Name: TableName, Value: !If [OwnTable, !Ref Table, !Ref ExistingTableName]}, {Name: GlobalSecondaryIndexName, Value: tenant}]
            Stat: Sum
            Period: 300
        - Id: statusWrites
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/DynamoDB
              MetricName: WriteThrottleEvents
              Dimensions: [{Name: TableName, Value: !If [OwnTable, !Ref Table, !Ref ExistingTableName]}, {Name: GlobalSecondaryIndexName, Value: status}]
            Stat: Sum
            Period: 300
        - Id: dueWrites
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/DynamoDB
              MetricName: WriteThrottleEvents
              Dimensions: [{Name: TableName, Value: !If [OwnTable, !Ref Table, !Ref ExistingTableName]}, {Name: GlobalSecondaryIndexName, Value: due}]
            Stat: Sum
            Period: 300
      EvaluationPeriods: 3
      DatapointsToAlarm: 2
      Threshold: 0
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  Dashboard:
    Type: AWS::CloudWatch::Dashboard
    Condition: HasDashboard
    Properties:
      DashboardName: !Sub ${AWS::StackName}-${AWS::Region}
      DashboardBody: !Sub
        - |
          {"widgets": [
            {"type": "metric", "width": 8, "height": 6, "properties": {"title": "API requests", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "metrics": [
              ["AWS/ApiGateway", "Count", "ApiId", "${Api}", {"label": "all"}],
              ["AWS/ApiGateway", "4xx", "ApiId", "${Api}", {"label": "4xx"}],
              ["AWS/ApiGateway", "5xx", "ApiId", "${Api}", {"label": "5xx"}]]}},
            {"type": "metric", "width": 8, "height": 6, "properties": {"title": "Messages queued", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "metrics": [
              ["AWS/SQS", "NumberOfMessagesSent", "QueueName", "${WakeupQueue.QueueName}", {"label": "wake-ups"}],
              ["AWS/SQS", "NumberOfMessagesSent", "QueueName", "${SlowWakeupQueue.QueueName}", {"label": "slow wake-ups"}],
              ["AWS/SQS", "NumberOfMessagesSent", "QueueName", "${IntakeQueue.QueueName}", {"label": "intake"}]]}},
            {"type": "metric", "width": 8, "height": 6, "properties": {"title": "Backlog", "region": "${AWS::Region}", "stat": "Maximum", "period": 60, "metrics": [
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${WakeupQueue.QueueName}", {"label": "waiting"}],
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${SlowWakeupQueue.QueueName}", {"label": "waiting, slow"}],
              ["AWS/SQS", "ApproximateNumberOfMessagesNotVisible", "QueueName", "${WakeupQueue.QueueName}", {"label": "in flight"}],
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${IntakeQueue.QueueName}", {"label": "intake"}]]}},
            {"type": "metric", "width": 8, "height": 6, "properties": {"title": "Seconds behind", "region": "${AWS::Region}", "stat": "Maximum", "period": 60, "metrics": [
              ["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${WakeupQueue.QueueName}", {"label": "oldest wake-up"}],
              ["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${IntakeQueue.QueueName}", {"label": "oldest intake message"}],
              ["Hookline", "QueueWaitSeconds", "Stack", "${AWS::StackName}", {"label": "wait for a deliverer"}],
              ["Hookline", "HeldSeconds", "Stack", "${AWS::StackName}", {"label": "oldest held"}],
              ["Hookline", "SweepLagSeconds", "Stack", "${AWS::StackName}", {"label": "sweep"}]]}},
            {"type": "metric", "width": 8, "height": 6, "properties": {"title": "Errors and faults", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "metrics": [
              ["AWS/Lambda", "Errors", "FunctionName", "${IngestFunction}", {"label": "ingest"}],
              ["AWS/Lambda", "Errors", "FunctionName", "${DeliverFunction}", {"label": "deliver"}],
              ["AWS/Lambda", "Errors", "FunctionName", "${ManageFunction}", {"label": "manage"}],
              ["AWS/Lambda", "Errors", "FunctionName", "${SweepFunction}", {"label": "sweep"}],
              ["Hookline", "Faults", "Stack", "${AWS::StackName}", {"label": "faults"}]]}},
            {"type": "metric", "width": 8, "height": 6, "properties": {"title": "Dead letters", "region": "${AWS::Region}", "stat": "Maximum", "period": 60, "metrics": [
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${WakeupDeadLetterQueue.QueueName}", {"label": "wake-ups"}],
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${IntakeDeadLetterQueue.QueueName}", {"label": "intake"}]]}},
            {"type": "metric", "width": 8, "height": 6, "properties": {"title": "Concurrency", "region": "${AWS::Region}", "stat": "Maximum", "period": 60, "metrics": [
              ["AWS/Lambda", "ConcurrentExecutions", "FunctionName", "${IngestFunction}", {"label": "ingest"}],
              ["AWS/Lambda", "ConcurrentExecutions", "FunctionName", "${DeliverFunction}", {"label": "deliver"}],
              ["AWS/Lambda", "ConcurrentExecutions", "FunctionName", "${ManageFunction}", {"label": "manage"}],
              ["AWS/Lambda", "ConcurrentExecutions", "FunctionName", "${SweepFunction}", {"label": "sweep"}]]}},
            {"type": "metric", "width": 8, "height": 6, "properties": {"title": "Throttles", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "metrics": [
              ["AWS/Lambda", "Throttles", "FunctionName", "${IngestFunction}", {"label": "ingest"}],
              ["AWS/Lambda", "Throttles", "FunctionName", "${DeliverFunction}", {"label": "deliver"}],
              ["AWS/Lambda", "Throttles", "FunctionName", "${ManageFunction}", {"label": "manage"}],
              ["AWS/Lambda", "Throttles", "FunctionName", "${SweepFunction}", {"label": "sweep"}],
              ["AWS/DynamoDB", "ReadThrottleEvents", "TableName", "${TableInUse}", {"label": "table reads"}],
              ["AWS/DynamoDB", "WriteThrottleEvents", "TableName", "${TableInUse}", {"label": "table writes"}]]}},
            {"type": "metric", "width": 8, "height": 6, "properties": {"title": "Table units", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "metrics": [
              ["AWS/DynamoDB", "ConsumedReadCapacityUnits", "TableName", "${TableInUse}", {"label": "read"}],
              ["AWS/DynamoDB", "ConsumedWriteCapacityUnits", "TableName", "${TableInUse}", {"label": "write"}]]}}
          ]}
        - TableInUse: !If [OwnTable, !Ref Table, !Ref ExistingTableName]

Outputs:
  ApiUrl:
    Description: The value for HOOKLINE_URL.
    Value: !GetAtt Api.ApiEndpoint
  ConsoleUrl:
    Description: The console.
    Value: !Sub ${Api.ApiEndpoint}/console
  AdminKeyCommand:
    Description: Prints the admin key.
    Value: !Sub aws secretsmanager get-secret-value --region ${AWS::Region} --secret-id ${AdminKey} --query SecretString --output text
  AdminKeySecretArn:
    Description: The secret that holds the admin key.
    Value: !Ref AdminKey
  SealingKeySecretArn:
    Description: The secret that holds the sealed vault's key.
    Value: !Ref SealingKey
  ApiId:
    Description: For mapping a custom domain to the stage $default.
    Value: !Ref Api
  ProducerPolicyArn:
    Description: Attach it to a role to let it publish without an API key.
    Value: !Ref ProducerPolicy
  EventBusName:
    Description: The bus that events are taken from.
    Value: !If [OwnBus, !Ref Bus, !Ref EventBusName]
  TopicArn:
    Description: The topic that events are taken from.
    Value: !If [OwnTopic, !Ref Topic, !Ref TopicArn]
  IntakeQueueUrl:
    Description: The queue that events are taken from.
    Value: !Ref IntakeQueue
  IngestFunctionArn:
    Description: The function to invoke with an event.
    Value: !GetAtt IngestFunction.Arn
  IntakeDeadLetterQueueUrl:
    Description: Producers' messages that did not become events.
    Value: !Ref IntakeDeadLetterQueue
  WakeupDeadLetterQueueUrl:
    Description: Wake-ups that Hookline kept failing on.
    Value: !Ref WakeupDeadLetterQueue
  TableName:
    Description: The table in use.
    Value: !If [OwnTable, !Ref Table, !Ref ExistingTableName]
  LogGroupName:
    Description: The log of all four functions.
    Value: !Ref LogGroup
