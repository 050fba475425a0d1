namespace LabelFs.Mounted.Tests;

public sealed class StandingJobTests : VolumeTest
{
    [Theory, BothModes]
    public void AJobStartsAtTheFloorUnderTheClearance(bool passthrough)
    {
        Mount(passthrough);
        var user = Volume.AddUser("Secret : Legal, HR", floor: "s1");

        user.Sys.WriteFile("file", "").Ok();

        Assert.Equal(("internal", "secret:hr,legal"), (user.JobLabel, user.JobCeiling));
        Assert.Equal(("public", "public"), (Low.JobLabel, Low.JobCeiling));
        AssertLabel("internal", "file");
    }

    [Theory, BothModes]
    public void ACopyThroughAnotherFileSystemDoesNotShedTheLabel(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("secret", Secret, "secret");

        High.Sh("cat secret > ~/copy").Ok();
        High.Sh("cp ~/copy back").Ok();

        AssertLabel("secret", "back");
    }

    [Theory, BothModes(true), BothModes(false)]
    public void LabelsUsersAndJobsSurviveARemountOrCrash(bool passthrough, bool crash)
    {
        Mount(passthrough);
        Volume.AddFile("secret", Secret, "secret");
        Volume.AddFile("raised");
        Volume.AddFile("fixed", ceiling: "public");
        High.Sh("cat secret >> raised").Ok();

        if (crash)
        {
            Volume.Kill();
            Volume.Mount();
        }
        else
        {
            Volume.Remount();
        }

        Assert.Equal(("secret", "secret"), (High.JobLabel, High.JobCeiling));
        Assert.Equal(["fixed"], Low.Sys.List().Ok());
        High.Sys.Append("fixed", Secret).Fails(Errno.EACCES);
        Assert.Equal(Secret, High.Sys.ReadFile("raised").Ok());
    }

    [Theory, BothModes]
    public void AJobEndsOnlyOnceItsUserHasNoProcess(bool passthrough)
    {
        Mount(passthrough, Corporate("job_idle = \"1s\""));
        Volume.AddFile("secret", Secret, "secret");
        var (stays, leaves) = (Volume.AddUser("secret"), Volume.AddUser("secret"));
        stays.Sys.ReadFile("secret").Ok();
        leaves.Sh("cat secret").Ok();

        // Asking is itself activity, so each question waits out the idle time first.
        TestHost.Eventually(() => AfterIdling(leaves) == "public", "the idle job has ended");
        Assert.Equal("secret", stays.JobLabel);

        stays.LogOut();
        TestHost.Eventually(() => AfterIdling(stays) == "public", "the job has ended");
    }

    [Theory, BothModes, Covers("job raise")]
    public void RaiseGoesOnlyUpAndOnlyToTheCeiling(bool passthrough)
    {
        Mount(passthrough);

        High.Labelfs("job", "raise", "secret:hr").Fails(3);
        High.Labelfs("job", "raise", "confidential").Ok();
        High.Labelfs("job", "raise", "public");

        Assert.Equal("confidential", High.JobLabel);
    }

    [Theory, BothModes, Covers("job limit")]
    public void ALimitHidesHigherFilesUntilItIsWidened(bool passthrough)
    {
        Mount(passthrough);
        Raised.Sh("mkdir vault; echo word | tee secret vault/file").Ok();
        Volume.AddFile("plain", "word");
        High.Sh("stat secret vault/file; labelfs job limit public").Ok();

        Assert.Equal("plain", High.Sh("grep -rl word").Ok());
        High.Sys.ReadFile("vault/file").Fails(Errno.ENOENT);
        Assert.Equal(("public", "public"), (High.JobLabel, High.JobCeiling));

        High.Labelfs("job", "limit", "secret:hr").Fails(3);
        High.Labelfs("job", "limit", "secret").Ok();
        High.Sys.ReadFile("vault/file").Ok();
    }

    [Theory, BothModes, Covers("job reset")]
    public void ResetNeedsLowerJobAndNoHigherFileOpen(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("secret", Secret, "secret");
        High.Sh("cat secret").Ok();
        High.Labelfs("job", "reset").Fails(3, "lower-job");
        Low.Labelfs("job", "reset", High.Name).Fails(3);
        Root.Labelfs("user", "set", High.Name, "--grant", "lower-job").Ok();

        var fd = High.Sys.Open("secret").Ok();
        High.Labelfs("job", "reset").Fails(3, "open");
        var mapping = High.Sys.Map(fd).Ok();
        High.Sys.Close(fd).Ok();
        Root.Labelfs("job", "reset", High.Name).Fails(3, "open");
        Assert.Equal("secret", High.JobLabel);

        High.Sys.Unmap(mapping).Ok();
        High.Labelfs("job", "reset").Ok();
        Assert.Equal("public", High.JobLabel);
        AssertRecorded("lower-job", High.Name, "reset");
    }

    [Fact, Covers("job list", "job show")]
    public void OtherUsersJobsAreForAdministrators()
    {
        Mount();
        Raised.Sys.Stat(".").Ok();

        Assert.Contains(Raised.Name, Root.Labelfs("job", "list").Ok());
        Assert.DoesNotContain(Raised.Name, Low.Labelfs("job", "list").Output);
        Assert.DoesNotContain("secret", Low.Labelfs("job", "show").Ok());
    }

    private static string AfterIdling(User user)
    {
        Thread.Sleep(TimeSpan.FromSeconds(2.5));
        return user.JobLabel;
    }
}
