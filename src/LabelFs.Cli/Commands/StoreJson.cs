using System.Text.Json.Serialization;
using LabelFs.Control;
using LabelFs.Store;

namespace LabelFs.Cli;

internal sealed record CheckSummary(long Objects, long Problems, long Repaired, long Quarantined)
{
    public CheckSummary With(CheckProblem problem) =>
        new(Objects, Problems + 1, Repaired + (problem.Repaired ? 1 : 0), Quarantined + (problem.Problem == StoreFault.Quarantined ? 1 : 0));
}

/// <summary>The shapes of --json for the commands that look after a store.</summary>
[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower)]
[JsonSerializable(typeof(CheckProblem))]
[JsonSerializable(typeof(CheckSummary))]
internal sealed partial class StoreJson : JsonSerializerContext;
