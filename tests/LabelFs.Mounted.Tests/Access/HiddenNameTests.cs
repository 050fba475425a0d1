namespace LabelFs.Mounted.Tests;

public sealed class HiddenNameTests : VolumeTest
{
    [Fact]
    public void AListingIsWholeAcrossLongRunsOfHiddenEntries()
    {
        Mount();
        Low.Sh("touch a b").Ok();
        Raised.Sh("seq 5000 | xargs touch").Ok();

        Assert.Equal(["a", "b"], Low.Sys.List().Ok());
        Assert.Equal(5002, Raised.Sys.List().Ok().Length);
    }

    [Fact]
    public void ARelabelReportsNoNameThatListingWouldRaiseTheJobFor()
    {
        Mount();
        High.Sh("mkdir vault; labelfs label set secret vault; touch vault/merger").Ok();
        string[] dryRun = ["label", "set", "secret", "-R", "--fixed", "--dry-run", "vault"];

        var report = High.Labelfs(dryRun).Ok();

        Assert.Contains("vault/(name withheld)", report);
        Assert.DoesNotContain("merger", report);
        Assert.Equal("public", High.JobLabel);
        Assert.Contains("vault/merger", Raise(High).Labelfs(dryRun).Ok());
    }
}
