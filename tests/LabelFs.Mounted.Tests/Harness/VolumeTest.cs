namespace LabelFs.Mounted.Tests;

/// <summary>A base for tests that need one volume and the usual cast. Each user is enrolled on first use.</summary>
public abstract class VolumeTest : IDisposable
{
    protected const string Secret = "the secret";

    private User low;
    private User high;
    private User raised;

    protected Volume Volume { get; private set; }

    protected User Root => Volume.Root;

    /// <summary>Enrolled by nobody, so cleared for public only.</summary>
    protected User Low => low ??= Volume.AddUser();

    /// <summary>Cleared for secret, with a job that is still public.</summary>
    protected User High => high ??= Volume.AddUser("secret");

    /// <summary>Cleared for secret, with a job that is secret already.</summary>
    protected User Raised => raised ??= Raise(Volume.AddUser("secret"));

    public void Dispose()
    {
        Volume?.Dispose();
        GC.SuppressFinalize(this);
    }

    /// <summary>The corporate preset, with keys before it and tables after it.</summary>
    protected static string Corporate(string keys = "", string tables = "") =>
        $"format = 1\n{keys}\n{File.ReadAllText(Path.Combine(TestHost.Repository, "src/LabelFs.Formats/Policies/Presets/corporate.toml"))}\n{tables}\n";

    protected static User Raise(User user, string label = "secret")
    {
        user.Labelfs("job", "raise", label).Ok();
        return user;
    }

    protected void Mount(bool passthrough = true, string policy = null, string options = null, string limits = null) =>
        Volume = Volume.Mounted(passthrough, policy, options, limits);

    protected void Prepare(bool passthrough = true) => Volume = new Volume(passthrough);

    protected void AssertLabel(string expected, string path) => Assert.Equal(expected, Volume.LabelOf(path));

    /// <summary>One record of the trail holds all of these texts.</summary>
    protected void AssertRecorded(params string[] texts) => Assert.Contains(
        Root.Labelfs("audit", "--json").Lines(), line => texts.All(text => line.Contains(text, StringComparison.Ordinal)));
}
