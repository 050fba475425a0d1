using System.Text.Json;

namespace LabelFs.Mounted.Tests;

/// <summary>A base for tests that read the trail.</summary>
public abstract class AuditTest : VolumeTest
{
    protected static JsonElement[] Records(User reader, params string[] filters) =>
        [.. reader.Labelfs(["audit", "--json", .. filters]).Lines().Select(line => JsonElement.Parse(line))];

    protected static string Text(JsonElement element, string name) => element.GetProperty(name).GetString();

    protected static long Count(IEnumerable<JsonElement> records) => records.Sum(record => record.GetProperty("count").GetInt64());
}
