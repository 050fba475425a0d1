namespace LabelFs.Mounted.Tests;

/// <summary>A user cleared for every tag, who reads the whole volume and looks for data under too low a label.</summary>
internal sealed class Inspector(Volume volume)
{
    private readonly User user = volume.AddUser($"{Mark.Highest}");

    /// <summary>
    /// Everything visible below a directory, by path from there. Fails on a tag above its file's label, on a child below its
    /// directory, and, unless told to leave it out, on anything that cannot be read.
    /// </summary>
    public Dictionary<string, Item> Survey(string directory = ".", bool skipUnreadable = false)
    {
        var items = new Dictionary<string, Item>();
        foreach (var row in user.Sys.Call<string[][]>("survey", volume.PathOf(directory)).Ok())
        {
            var (path, label, content) = (row[0], row[1], row[2]);
            Assert.True(label is not null || skipUnreadable, $"{path} is listed but cannot be read.{volume.DaemonLog}");
            if (label is not null)
            {
                var item = items[path] = new Item(Mark.Parse(label), content);
                Assert.True(item.Label.Dominates(Mark.Of(content)), $"Leak: {path} is {label} but holds {Mark.Of(content)} data.");
                Assert.True(
                    !items.TryGetValue(Path.GetDirectoryName(path), out var parent) || item.Label.Dominates(parent.Label),
                    $"{path} is {label}, below its directory.");
            }
        }

        return items;
    }

    /// <summary>The tree agrees with the sidecar, and the trail is whole.</summary>
    public void AssertSound()
    {
        volume.Root.Labelfs("check", volume.Store).Ok();
        volume.Root.Labelfs("audit", "verify").Ok();
    }

    /// <summary>A directory has no content.</summary>
    public sealed record Item(Mark Label, string Content);
}
