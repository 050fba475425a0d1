namespace LabelFs.Mounted.Tests;

public sealed class StoredPolicyTests : VolumeTest
{
    private const string Names = "levels = { low = 0, high = 1 }\n";

    [Fact]
    public void RootUndoesALockedPolicyWhileTheVolumeIsUnmounted()
    {
        const string Locked = "format = 1\nlimit_change = 'frozen'\ndisabled_commands = ['policy']\n" + Names;
        Mount(policy: Locked);
        Volume.AddFile("f", label: "high");
        var open = Volume.WriteOutside("open.toml", "format = 1\n" + Names);
        var renumbered = Volume.WriteOutside("renumbered.toml", "format = 1\n" + Names.Replace('1', '2'));
        Root.Labelfs("policy", "apply", open).Fails(3, "disabled");
        Volume.Unmount();

        Low.Labelfs("policy", "apply", open, "--store", Volume.Store).Fails(1, "needs root");
        Root.Labelfs("policy", "apply", renumbered, "--store", Volume.Store).Fails(3, "'high' moves");
        Assert.Equal(Locked, Root.Labelfs("policy", "show", "--store", Volume.Store).Output);
        Root.Labelfs("policy", "apply", open, "--store", Volume.Store).Ok();

        Volume.Mount();
        Assert.Equal(File.ReadAllText(open), Root.Labelfs("policy", "show").Output);
        AssertRecorded("policy apply", "while unmounted");
        Root.Labelfs("audit", "verify").Ok();
    }
}
